"""Resolved terms as rows for the kernel. A product is entered when it is first asked for."""

from collections.abc import Collection, Sequence
from typing import Any
from zlib import crc32

import numpy as np

from engine.base.clock import DAY, NEVER
from engine.carrier.network import Network, differing
from engine.carrier.orders import OrderError
from engine.carrier.prices import Product
from engine.carrier.response import FLOOR_RATIOS
from engine.carrier.substitutes import Swap
from engine.carrier.tables import MarketRates
from engine.carrier.terms import delay_cost, no_show_fee, unknown
from engine.desk.quoting import Quoting
from engine.desk.rows import SWAP, TERMS, SwapRow, TermsRow

Asked = tuple[str, str, str, str | None]  # origin, destination, equipment, and a class or the default


class Catalogue(dict[Asked, int]):
    """Gives each product's first row, or -1 if the tables lack a part of it."""

    def __init__(self, network: Network, forecast: Collection[tuple[str, str]]) -> None:
        """`forecast` holds the lanes whose demand the plan knew."""
        self.network, self.market = network, network.market
        self.quoting = Quoting(np.ones(256), np.full((len(network.classes), len(FLOOR_RATIOS)), np.nan))
        self._entries: list[Product] = []
        self._usual_rates: list[float] = []  # by entry, like the next: what `move` compares the market with
        self._slots: list[int] = []
        self._good_until = 0
        self.rows: Any = np.zeros(256, TERMS)
        self._used = 0
        self.swaps: Any = np.zeros(0, SWAP)
        self.most_swaps = 0  # of any product so far, with its own type; zero while none has a substitute
        self._swap_spans: dict[tuple[str, tuple[Swap, ...]], tuple[int, int]] = {}
        self._forecast = forecast
        self.follow(network.market.rates)

    def follow(self, rates: MarketRates | None) -> None:
        """Quote in this market from now on."""
        before, self.market = self.market.rates, self.market.at(rates)
        if rates is None or before is None or not before.time <= rates.time < self._good_until:
            self._forget()
        elif rates.slots is not before.slots:
            self._slots = [rates.slots.get(product, -1) for product in self._entries]
        for number, name in enumerate(self.network.classes):
            fitted = rates.responses.get(name) if rates else None
            self.quoting.best_prices[number] = fitted.best_prices if fitted else np.nan
        if rates and self._entries:
            moves = np.append(rates.rates, np.nan)[self._slots] / self._usual_rates
            self.quoting.move[: len(moves)] = np.where(np.isnan(moves), 1.0, moves)

    def take_over(self, other: "Catalogue") -> None:
        """While empty, take another's products, as far as their terms are the same here. It starts afresh."""
        prices, before = self.network.prices, other.network.prices
        changed = differing(self.network.tables, other.network.tables)
        if (
            changed - {"stock", "accounts", "schedule", "vessels", "costs", "hauls", "timings", "tariff"}
            or not prices.holds_on(before.day)
            or self._forecast != other._forecast
            or len(other._entries) > 2 * len(other)  # the rows of repriced products are never used again
        ):
            return
        mine, theirs = vars(self), vars(other)
        for name in mine.keys() - {"network", "market"}:
            mine[name], theirs[name] = theirs[name], mine[name]
        self.update(other)
        if "tariff" in changed:
            listed = prices.tariffs.keys() | before.tariffs.keys()
            repriced = {each[:3] for each in listed if prices.tariffs.get(each) != before.tariffs.get(each)}
            for asked in [asked for asked in self if asked[:3] in repriced]:
                del self[asked]
        if (rates := self.market.rates) is not other.market.rates:
            self.market = self.market.at(other.market.rates)
            self.follow(rates)
        other._forget()
        other.follow(other.market.rates)

    def _forget(self) -> None:
        """Rows hold the outlook as of one day, and moves are from one week's rates."""
        self.clear()
        self._used, self._entries, self._usual_rates, self._slots = 0, [], [], []
        self._good_until = self.market.indices.next_change(self.market.rates.time) if self.market.rates else 0

    def __missing__(self, asked: Asked) -> int:
        try:
            product = self.product(asked)
        except OrderError:
            return -1  # and not kept, or callers could fill the memory with names
        changes = sorted({*self.network.terms.changes(product), *self.market.outlook_dates(product)})
        spans = zip([0, *changes], [*changes, NEVER], strict=True)
        rows = [self._row(product, start, until) for start, until in spans]
        first, self._used = self._used, self._used + len(rows)
        if self._used > len(self.rows):
            self.rows = np.resize(self.rows, 2 * self._used)
        self.rows[first : self._used] = rows
        self[asked] = first
        self._enter(product)
        return first

    def _enter(self, product: Product) -> None:
        entry, rates = len(self._entries), self.market.rates
        if entry == len(self.quoting.move):
            self.quoting = self.quoting._replace(move=np.resize(self.quoting.move, 2 * entry))
        self.quoting.move[entry] = self.market.move(product)
        self._entries.append(product)
        self._slots.append(rates.slots.get(product, -1) if rates else -1)
        self._usual_rates.append((rates and self.network.prices.rate_near(product, rates.time)) or np.nan)

    def product(self, asked: Asked, line: int = 0) -> Product:
        """With its class filled in. Raises OrderError, naming what the tables lack."""
        origin, destination, equipment, name = asked
        for field, code in (("origin", origin), ("destination", destination)):
            if code not in self.network.locations:
                raise unknown("location", field, code, "locations")
        if origin == destination:
            detail = "The destination is the same as the origin."
            raise OrderError("same_location", "destination", detail, "Name another location.")
        cargo_class = self.network.terms.cargo_class(name)
        if equipment not in self.network.equipment:
            raise unknown("equipment", f"cargo.{line}.equipment", equipment, "equipment")
        return origin, destination, equipment, cargo_class.name

    def booking_charges(
        self, origin: str, destination: str, equipment: Sequence[str], at_list: bool, ready: int
    ) -> tuple[float, float, float]:
        """The last three of an OrderRow, from each line's equipment and whether any takes the list price."""
        network = self.network
        if origin not in network.locations or destination not in network.locations:
            return 0.0, 0.0, 0.0
        total, passed_on = network.prices.charges.per_booking(origin, destination, equipment, ready)
        return total, total * at_list, passed_on

    def _swaps_of(self, origin: str, destination: str, equipment: str) -> tuple[int, int]:
        """Its first row of `swaps`, and how many it has. Products with the same choice share them."""
        network, others = self.network, self.network.substitutes.of(origin, destination, equipment)
        if (equipment, others) not in self._swap_spans:
            rows = [
                SwapRow(network.equipment_index[code], box.teu, box.tare_t, blank_as_nan(box.payload_t), cost)
                for code, cost in (Swap(equipment, 0.0), *others)
                for box in [network.equipment[code]]
            ]
            self._swap_spans[equipment, others] = len(self.swaps), len(rows)
            self.swaps = np.concatenate([self.swaps, np.array(rows, SWAP)], dtype=SWAP)
            self.most_swaps = max(self.most_swaps, len(rows) if others else 0)
        return self._swap_spans[equipment, others]

    def _row(self, product: Product, ready: int, until: int) -> TermsRow:
        network, terms = self.network, self.network.terms.of(product, ready)
        first_swap, swaps = self._swaps_of(*product[:3])
        return TermsRow(
            until=until,
            lane=network.lane(*product[:2]),
            forecast=product[:2] in self._forecast,
            kind=network.equipment_index[product[2]],
            teu=terms.equipment.teu,
            tare_t=terms.equipment.tare_t,
            plugs=terms.equipment.reefer,
            payload_t=blank_as_nan(terms.equipment.payload_t),
            weight_t=terms.weight_t,
            list_price=blank_as_nan(terms.list_price),
            min_rate=terms.min_rate,
            usual_rate=blank_as_nan(terms.usual_rate) * self.market.outlook(product, ready),
            entry=len(self._entries),
            elasticity=terms.elasticity,
            response=network.demand.class_index[product[3]] if self.market.may_fit_response(terms) else -1,
            lowest_quote=terms.lowest_quote,
            highest_quote=terms.highest_quote,
            price_test=terms.cargo_class.price_test,
            test_seed=crc32("\0".join(product).encode()),
            transit_s=terms.transit_s,
            most_rides=terms.most_rides,
            first_swap=first_swap,
            swaps=swaps,
            wait_s=terms.cargo_class.wait_days * DAY,
            reject_cost=terms.cargo_class.reject_cost,
            cancel_fee=terms.cargo_class.cancel_fee,
            no_show_fee=no_show_fee(terms.cargo_class),
            no_show_s=terms.cargo_class.no_show_days * DAY,
            delay_cost=delay_cost(terms.cargo_class, 1, 1),
            charges=terms.charges.total,
            passed_on=terms.charges.passed_on,
        )


def blank_as_nan(figure: float | None) -> float:
    return np.nan if figure is None else figure
