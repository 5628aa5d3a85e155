"""Fits the market to all past requests, and follows it from there as more come."""

from typing import Any

import numpy as np

from engine.base.clock import DAY, NEVER, WEEK
from engine.carrier.market import Indices
from engine.carrier.prices import PriceList, Product
from engine.carrier.tables import Tables
from engine.forecast.market import index
from engine.forecast.market.evidence import first_log_rates, rate_noise, signs_of
from engine.forecast.market.kalman import PAID, REFUSED, SIGN, WON, take_in
from engine.forecast.market.products import enter, regroup, restate, written_rates
from engine.forecast.market.state import ANSWERED, NAMED, WINS, Market, Noise
from engine.forecast.pooling import present
from engine.forecast.requests import Shipments

COUNT_HALF_LIFE = 2 * WEEK
DAYS_KEPT, WEEKS_KEPT = 8, 13  # of past rates: each day's, and then each Monday's
FEWEST_PAID = 3  # rates that start a product off in place of the planner's; fewer may all be strays
NO_SIGNS = np.zeros(0, SIGN)

# The noise is searched in steps of this factor, within these bounds, against a pull toward the defaults.
NOISE_STEP, NOISE_PULL, MOST_STEPS = 1.6, 1.0, 4
NOISE_BOUNDS = {"trade": (0.009, 0.3), "origin": (0.004, 0.15), "index_move": (0.02, 0.2)}
MOST_SEARCHED = 1_000_000  # signs: of more, an even sample shows how the market moves


class Follower:
    """Reads one set of tables into a market, and then each batch of requests."""

    def __init__(self, tables: Tables) -> None:
        self.prices, self.indices = PriceList(tables), Indices(tables.market, tables.groups)
        self._tables, self._read_until = tables, -1

    def _on_day(self, now: int) -> None:
        if not self.prices.holds_on(now):
            self.prices, self._read_until = PriceList(self._tables, now), -1

    def follow(self, market: Market | None, tries: Shipments | None, now: int) -> Market:
        """The market after these further requests, and after whatever the tables now say of it."""
        news_from = now if market is None else market.time - WEEK
        market = Market(now) if market is None else market.copy()
        now, signs = max(now, market.time), NO_SIGNS
        known = len(market.slots)
        self._on_day(now)
        if tries is not None and len(tries):
            signs = self._numbered(market, signs_of(tries), tries.products, now)
        if now >= self._read_until or len(market.slots) > known:
            regroup(market, self.indices)
            written = written_rates(self.prices, now)
            enter(market, {product: np.log(rate) for product, rate in written.items()}, self.indices, now)
            index.open_series(market, self.indices, news_from)
            self._run(market, signs, now)
            self._take_written(market, written)
            self._read_until = self.indices.next_change(now)
        else:
            self._run(market, signs, now)
        return market

    def fit(self, tries: Shipments, now: int, previous: Market | None = None) -> Market:
        """Start afresh from the first request. Products of which none tells carry on from `previous`."""
        signs = signs_of(tries)
        self._on_day(now)
        start = Market(int(signs["time"][0]) if len(signs) else now)
        start.noise = previous.noise if previous else Noise()
        start.noise = start.noise._replace(rate=rate_noise(signs) or Noise().rate)
        signs = self._numbered(start, signs, tries.products, start.time)
        index.open_series(start, self.indices, start.time)
        market = self._likeliest(start, signs, now, 1 if previous and previous.heard.any() else MOST_STEPS)
        if previous:
            self._read_until = -1
            self._carry_over(market, self.follow(previous, None, now))
        self._read_until = -1
        return self.follow(market, None, now)

    def _numbered(self, market: Market, signs: Any, products: list[Product], time: int) -> Any:
        """The signs by the market's own slots, entering the products that they are the first to tell of."""
        told = [n for n in present(signs["product"]) if products[n] not in market.slots]
        if told:
            named, quoted = first_log_rates(signs, len(products))
            first, paid = {}, np.bincount(signs["product"], signs["kind"] == PAID, len(products))
            for number in told:
                written = self.prices.rate_near(products[number], time, written=True)
                told_rate = np.nan if written and paid[number] < FEWEST_PAID else named[number]
                rates = (told_rate, np.log(written) if written else np.nan, quoted[number])
                if not np.isnan(rates).all():
                    first[products[number]] = next(float(rate) for rate in rates if not np.isnan(rate))
            enter(market, first, self.indices, time)
        signs["product"] = np.array([market.slots.get(p, -1) for p in products], np.int64)[signs["product"]]
        entered = signs["product"] >= 0
        return signs if entered.all() else signs[entered]

    def _likeliest(self, start: Market, signs: Any, now: int, steps: int) -> Market:
        """The run whose noise foretold the signs best, found by changing one figure at a time."""

        sample = np.ascontiguousarray(signs[:: len(signs) // MOST_SEARCHED + 1])

        def run(noise: Noise, taken: Any = sample) -> tuple[float, Market]:
            market = start.copy()
            market.noise = noise
            pull = NOISE_PULL * sum(
                np.log(getattr(noise, n) / getattr(Noise(), n)) ** 2 for n in NOISE_BOUNDS
            )
            return self._run(market, taken, now) - pull, market

        score, best = run(start.noise)
        for name, (least, most) in NOISE_BOUNDS.items() if len(signs) else ():
            for factor in (NOISE_STEP, 1 / NOISE_STEP) if name != "index_move" or start.readings else ():
                was = best
                for _ in range(steps):
                    figure = getattr(best.noise, name) * factor
                    if not least <= figure <= most:
                        break
                    tried = run(best.noise._replace(**{name: figure}))
                    if tried[0] <= score:
                        break
                    score, best = tried
                if best is not was:
                    break
        return best if len(sample) == len(signs) else run(best.noise, signs)[1]

    def _run(self, market: Market, signs: Any, now: int) -> float:
        """Take in the signs and the index in the order of time, noting the rates at each day's start."""
        due = index.publications(market, self.indices, now)
        days = {
            day * DAY
            for day in range(max(market.time // DAY + 1, now // DAY - 7 * WEEKS_KEPT), now // DAY + 1)
        }
        noted = {time for time in days if _is_kept(time, now)}
        score, done, times = 0.0, 0, np.ascontiguousarray(signs["time"])  # or each search would copy them
        for time in [*sorted({*due, *noted}), NEVER]:
            stop = int(np.searchsorted(times, time))
            if stop > done:
                score += take_in(market.belief(), signs[done:stop], market.shape_time)
                market.shape_time, done = max(market.shape_time, int(signs["time"][stop - 1])), stop
            if time in noted:
                _note_rates(market, time, now)
            for scope in due.get(time, ()):
                index.read(market, self.indices, scope, time)
        market.counts *= 0.5 ** ((now - market.time) / COUNT_HALF_LIFE)
        weight, kind = 0.5 ** ((now - times) / COUNT_HALF_LIFE), signs["kind"]
        for row, counted in ((NAMED, kind == PAID), (ANSWERED, kind >= WON), (WINS, kind == WON)):
            market.counts[row] += np.bincount(signs["product"], weight * counted, len(market.slots))
        market.heard[signs["product"][kind != REFUSED]] = True
        market.answers += int((kind >= WON).sum())
        market.time = now
        return score

    def _take_written(self, market: Market, written: dict[Product, float]) -> None:
        """Until a request tells of a product, a rate that the planner writes anew is the market's."""
        changed = {p: rate for p, rate in written.items() if market.written[market.slots[p]] != rate}
        restate(market, {p: np.log(rate) for p, rate in changed.items() if not market.heard[market.slots[p]]})
        market.written[[market.slots[product] for product in changed]] = list(changed.values())
        if not len(market.past_times):
            _note_rates(market, market.time, market.time)

    def _carry_over(self, market: Market, previous: Market) -> None:
        """Products that only the planner has priced keep their rates, moved as the new fit moves the rest."""
        before, after = previous.log_rates(), market.log_rates()
        both = [(old, market.slots[p]) for p, old in previous.slots.items() if p in market.slots]
        changes = [after[new] - before[old] for old, new in both if previous.heard[old]]
        shift = float(np.median(changes)) if changes else 0.0
        kept = {
            product: slot
            for product, slot in previous.slots.items()
            if previous.written[slot] and not previous.heard[slot]
            if product not in market.slots or not market.heard[market.slots[product]]
        }
        rates = {product: before[slot] + shift for product, slot in kept.items()}
        enter(market, rates, self.indices, market.time)
        restate(market, rates)
        index.open_series(market, self.indices, market.time)
        slots, old = [market.slots[product] for product in kept], list(kept.values())
        market.written[slots] = previous.written[old]
        times = market.past_times if len(market.past_times) else previous.past_times
        past = np.array([market.rates_at(time) for time in times], np.float32).reshape(
            len(times), len(market.slots)
        )
        for row, time in enumerate(times.tolist()):
            past[row, slots] = previous.rates_at(time)[old]
        market.past_times, market.past_rates = times, past


def _is_kept(time: int, now: int) -> bool:
    monday = (time + 3 * DAY) % WEEK == 0
    return now - time <= (WEEKS_KEPT * WEEK if monday else DAYS_KEPT * DAY)


def _note_rates(market: Market, time: int, now: int) -> None:
    kept = np.array([_is_kept(then, now) for then in market.past_times.tolist()], bool)
    added = len(market.slots) - market.past_rates.shape[1]
    past = np.pad(market.past_rates[kept], ((0, 0), (0, added)), constant_values=np.nan)
    market.past_times = np.append(market.past_times[kept], time)
    market.past_rates = np.vstack([past, np.exp(market.log_rates())]).astype(np.float32)
