"""The market as a planner reads it: by lane, beside the list prices, and against what a plan assumed."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from math import exp, isnan, log
from typing import NamedTuple

from engine.base.clock import WEEK
from engine.carrier.market import MarketView
from engine.carrier.network import Network
from engine.carrier.prices import Product
from engine.carrier.tables import MarketRates, Tables, Tariff
from engine.carrier.terms import Terms
from engine.forecast.market.state import ANSWERED, WINS, Market

LARGE = 0.1 - 1e-6  # a move or gap of this share counts, whatever rounding did to it
OWN_MOVE = 0.05  # a market this near the planner's own rate has not moved away from anything
LEAST_TEU = 1e-6  # so that a lane with no volume still has a mean


class Assumed(NamedTuple):
    product: Product
    rate: float
    teu: float  # a week


class Move(NamedTuple):
    """Shares, as means by volume."""

    net: float
    size: float  # of moves either way, which do not cancel

    @property
    def is_large(self) -> bool:
        return self.size >= LARGE


class Price(NamedTuple):
    """One product today."""

    product: Product
    teu: float
    market_rate: float
    list_price: float | None  # without charges, like the market's rate
    written: bool  # the list price is the planner's, and not the forecast's
    left_behind: bool

    @property
    def gap(self) -> float | None:
        return self.market_rate / self.list_price - 1 if self.list_price else None


class Figures(NamedTuple):
    """Of one product, or their mean by volume over a lane. None is not known."""

    market_rate: float
    rate_error: float | None
    move_week: float | None
    move_4_weeks: float | None
    move_since_plan: float | None
    index_move_week: float | None
    quotes: float
    won_share: float | None
    elasticity: float
    fitted_elasticity: float | None
    fitted_elasticity_error: float | None


class Lane(NamedTuple):
    origin: str
    destination: str
    figures: Figures
    products: list[tuple[Price, Figures]]


def assumed_rates(tables: Tables, rates: MarketRates | None, now: int) -> list[Assumed]:
    """The rates that a plan made now takes for the market's."""
    today = prices_today(Terms(tables, now), rates, now)
    return [Assumed(price.product, price.market_rate, price.teu) for price in today if price.teu]


def move_since(assumed: Iterable[Assumed], rates: MarketRates | None) -> Move:
    net = size = volume = 0.0
    for product, rate, teu in assumed:
        volume += teu
        if rates and (slot := rates.slots.get(product)) is not None:
            move = float(rates.rates[slot]) / rate - 1
            net, size = net + teu * move, size + teu * abs(move)
    return Move(net / volume, size / volume) if volume else Move(0.0, 0.0)


def prices_today(
    terms: Terms, rates: MarketRates | None, now: int, past: Market | None = None
) -> list[Price]:
    """Every product that has a rate, in order. `past` tells where the market was while a tariff stood."""
    prices, found = terms.prices, []
    for product in sorted({*prices.demand, *prices.tariffs, *(rates.slots if rates else ())}):
        slot = rates.slots.get(product) if rates else None
        rate = float(rates.rates[slot]) if rates and slot is not None else prices.rate_near(product, now)
        if not rate or product[2] not in terms.equipment or product[3] not in terms.classes:
            continue
        row, weeks = prices.row(product, now), prices.demand.get(product, {}).values()
        containers = row.containers if row else sum(week.containers for week in weeks) / max(len(weeks), 1)
        own_rate = row.rate if row and not row.fitted else None
        tariff = prices.tariff_row(product, now)
        written = (tariff.rate if tariff else None) or own_rate
        behind = written is not None and abs(rate / written - 1) >= LARGE
        # A tariff may stand apart on purpose: from the planner's own `demand` rate, or the market of its day.
        if behind and tariff and own_rate and abs(rate / own_rate - 1) < OWN_MOVE:
            behind = past is not None and _has_left(past, product, tariff, rate, tariff.valid_from)
        elif behind and tariff and past and (noted := past.past_times <= tariff.valid_from).any():
            behind = _has_left(past, product, tariff, rate, int(past.past_times[noted][-1]))
        teu = containers * terms.equipment[product[2]].teu
        found.append(Price(product, teu, rate, prices.base_price(product, now, row), bool(written), behind))
    return found


def _has_left(market: Market, product: Product, tariff: Tariff, rate: float, start: int) -> bool:
    """Whether the market has been nearer to a tariff since `start`."""
    if (slot := market.slots.get(product)) is None or slot >= market.past_rates.shape[1]:
        return False
    since = market.past_rates[market.past_times >= start, slot]
    return bool((abs(since - tariff.rate) <= abs(rate - tariff.rate) - OWN_MOVE * rate).any())


def left_behind(terms: Terms, market: Market, now: int) -> list[Price]:
    """The written prices that the market has left, with the most money at stake first."""

    def at_stake(price: Price) -> float:
        return max(price.teu, LEAST_TEU) * abs(price.market_rate - (price.list_price or 0.0))

    behind = (price for price in prices_today(terms, market.rates, now, market) if price.left_behind)
    return sorted(behind, key=at_stake, reverse=True)


def lanes(
    network: Network,
    market: Market | None,
    assumed: Iterable[Assumed],
    now: int,
    wanted: Callable[[Price], bool] | None = None,
) -> list[Lane]:
    """In order of origin and destination. The market may be newer than the network."""
    reader = _Reader(network.market, market, assumed, now)
    by_lane = defaultdict(list)
    for price in filter(wanted, prices_today(network.terms, reader.view.rates, now, market)):
        if network.locations.keys() >= set(price.product[:2]):  # the market remembers ports that have gone
            by_lane[price.product[:2]].append((price, reader.figures(price)))
    return [Lane(*lane, _mean(products), products) for lane, products in by_lane.items()]


class _Reader:
    def __init__(self, view: MarketView, market: Market | None, assumed: Iterable[Assumed], now: int) -> None:
        self.view, self._market, self._now = view.at(market.rates if market else None), market, now
        self._planned = {product: rate for product, rate, _ in assumed}
        if market:
            self._errors = market.log_errors().tolist()
            self._past = [market.rates_at(now - weeks * WEEK).tolist() for weeks in (1, 4)]

    def figures(self, price: Price) -> Figures:
        market, view, now, product = self._market, self.view, self._now, price.product
        error, past, answered, wins = None, [None, None], 0.0, 0.0
        if market and (slot := market.slots.get(product)) is not None:
            error = exp(min(self._errors[slot], log(1e6))) - 1
            past = [rates[slot] for rates in self._past]
            answered, wins = market.counts[[ANSWERED, WINS], slot].tolist()
        scope = view.indices.scope_of(product)
        fitted = view.rates.responses.get(product[3]) if view.rates else None
        week, month, plan = (_move(price.market_rate, then) for then in (*past, self._planned.get(product)))
        return Figures(
            price.market_rate,
            error,
            week,
            month,
            plan,
            _move(view.indices.at(scope, now), view.indices.at(scope, now - WEEK)) if scope else None,
            answered,
            wins / answered if answered else None,
            view.response(view.terms.of(product, now)).elasticity,
            fitted.elasticity if fitted else None,
            fitted.elasticity_error if fitted else None,
        )


def _move(rate: float, then: float | None) -> float | None:
    return None if not then or isnan(then) else rate / then - 1


def _mean(products: Sequence[tuple[Price, Figures]]) -> Figures:
    def mean(name: str, weights: Sequence[float]) -> float | None:
        pairs = zip((getattr(figures, name) for _, figures in products), weights, strict=True)
        known = [(figure, weight) for figure, weight in pairs if figure is not None]
        return sum(a * b for a, b in known) / sum(weight for _, weight in known) if known else None

    teu, quotes = [max(price.teu, LEAST_TEU) for price, _ in products], [f.quotes for _, f in products]
    means = {name: mean(name, quotes if name == "won_share" else teu) for name in Figures._fields}
    return Figures._make((means | {"quotes": sum(quotes)}).values())
