"""Resolved terms: where each request gets its class, weight, price, costs and chance of showing."""

from collections.abc import Collection, Iterable, Sequence
from math import inf
from typing import NamedTuple

from engine.base.clock import DAY, NEVER, WEEK, week_start
from engine.base.kernels import shared
from engine.carrier.charges import Levied, all_in
from engine.carrier.demand import DemandModel, Figure
from engine.carrier.holds import Hold
from engine.carrier.orders import Given, Line, OrderError
from engine.carrier.prices import PriceList, Product
from engine.carrier.scopes import Groups
from engine.carrier.search import MAX_RIDES
from engine.carrier.tables import BUILT_IN_EQUIPMENT, CargoClass, Demand, Equipment, Tables

DEFAULT_WEIGHT_T_PER_TEU = 7.0


class ProductTerms(NamedTuple):
    """What holds for one container of a product that is ready at some time."""

    cargo_class: CargoClass
    equipment: Equipment
    row: Demand | None
    weight_t: float  # the usual cargo, without tare
    list_price: float | None  # with `charges`, as are the minimum and the range of quotes
    usual_rate: float | None  # the base freight at which the demand table's volume comes
    elasticity: float
    min_rate: float
    lowest_quote: float
    highest_quote: float  # may be infinite
    transit_s: float  # the longest that the cargo accepts
    base_price: float | None  # the list price without them
    charges: Levied
    most_rides: int


def most_rides(row: Demand | None) -> int:
    return MAX_RIDES if not row or row.max_transshipments is None else row.max_transshipments + 1


def default_class(names: Collection[str]) -> str | None:
    return "standard" if "standard" in names else next(iter(names), None)


def no_show_fee(cargo_class: CargoClass) -> float:
    return cargo_class.cancel_fee if cargo_class.no_show_fee is None else cargo_class.no_show_fee


def fee_owed(cargo_class: CargoClass, before_departure_s: float) -> float:
    """Per container, for cancelling so long before departure. A no-show gives no notice at all."""
    late = before_departure_s <= cargo_class.no_show_days * DAY
    return no_show_fee(cargo_class) if late else cargo_class.cancel_fee


def delay_cost(cargo_class: CargoClass, containers: int, seconds: float) -> float:
    """What it counts against a sailing that the cargo takes so long. It is never spent."""
    return cargo_class.delay_cost * containers * seconds / DAY


@shared
def credit(reject_cost: float, fee: Figure, cancel_share: float) -> Figure:
    """The `reject_cost` avoided and the fee expected, per container that shows up."""
    return (reject_cost + cancel_share * fee) / (1 - cancel_share)


def _quote_range(
    cargo_class: CargoClass, list_price: float | None, tariff: float | None
) -> tuple[float, float]:
    """Unless the class says how far a quote may go below the list price, it never undercuts a tariff."""
    below, above = cargo_class.quote_below, cargo_class.quote_above
    if list_price is None:
        return 0.0, inf
    lowest = (tariff or 0.0) if below is None else list_price * (1 - below)
    return lowest, inf if above is None else list_price * (1 + above)


def unknown(kind: str, field: str, name: str | None, table: str) -> OrderError:
    mend = f"Use one from the `{table}` table, or add this one to it."
    return OrderError(f"unknown_{kind}", field, f"There is no {kind} {name!r}.", mend)


class Terms:
    def __init__(self, tables: Tables, day: int = NEVER) -> None:
        """`day` sets the exchange rates."""
        self.prices = PriceList(tables, day)
        self.groups = Groups(tables.groups)
        self.classes = {row.name: row for row in tables.classes}
        self.equipment = {row.code: row for row in (*BUILT_IN_EQUIPMENT, *tables.equipment)}
        self.default_class = default_class(self.classes)
        self.demand = DemandModel(tables.classes, tables.cancel_curve)
        self._cancel_shares: dict[str | None, dict[str | None, float]] = {
            row.name: {None: row.cancel_share} for row in tables.classes
        }
        for row in tables.customers:
            if row.cargo_class in self.classes:
                self._cancel_shares[row.cargo_class][row.customer] = row.cancel_share

    def cargo_class(self, name: str | None) -> CargoClass:
        """The class of that name, or the default one. Raises OrderError."""
        found = self.classes.get(name or self.default_class or "")
        if found is None:
            raise unknown("class", "class", name, "classes")
        return found

    def of(self, product: Product, ready: int) -> ProductTerms:
        """The product's equipment and class must exist."""
        equipment, cargo_class = self.equipment[product[2]], self.classes[product[3]]
        row = self.prices.row(product, ready)
        base_price = self.prices.base_price(product, ready, row)
        charges = self.prices.charges.per_container(product, ready)
        list_price = None if base_price is None else all_in(base_price, charges.total)
        min_rate = all_in(row.min_rate, charges.total) if row and row.min_rate else 0.0
        on_tariff = self.prices.tariff_row(product, ready) is not None
        lowest, highest = _quote_range(cargo_class, list_price, list_price if on_tariff else None)
        lowest = max(lowest, charges.total)  # a quote never waives a charge
        highest = min(
            highest, inf if not row or row.max_rate is None else all_in(row.max_rate, charges.total)
        )
        return ProductTerms(
            cargo_class,
            equipment,
            row,
            DEFAULT_WEIGHT_T_PER_TEU * equipment.teu if not row or row.weight_t is None else row.weight_t,
            list_price,
            row.rate if row else base_price,
            cargo_class.elasticity if not row or row.elasticity is None else row.elasticity,
            min_rate,
            max(min(lowest, highest), min_rate),
            max(highest, min_rate),
            NEVER if not row or row.max_transit_days is None else row.max_transit_days * DAY,
            base_price,
            charges,
            most_rides(row),
        )

    def usual_charges(self, product: Product, ready: int) -> Levied:
        """Per container, in an order of its class's usual size."""
        return self.prices.charges.spread(product, ready, self.classes[product[3]].order_size)

    def changes(self, product: Product) -> list[int]:
        """The ready times at which a product's terms can change, in order."""
        weeks = [week_start(week) for week in self.prices.demand.get(product, ()) if week is not None]
        times = {*weeks, *(start + WEEK for start in weeks), *self.prices.charges.changes(product)}
        for rule in self.prices.tariffs.get(product, ()):
            times |= {rule.valid_from, rule.valid_to or rule.valid_from}
        return sorted(times)

    def cancel_share(self, cargo_class: str | None, customer: str | None = None) -> float:
        """The chance that a booking cancels or does not show: the customer's own, or else its class's.

        It is 0 for an unknown class, which is a fault to be named elsewhere.
        """
        shares = self._cancel_shares.get(cargo_class or self.default_class)
        return shares.get(customer, shares[None]) if shares else 0.0

    def credit(self, cargo_class: CargoClass, quoted: bool = False) -> float:
        """A class's `credit`, over all its customers and the times at which they book.

        No `reject_cost` is owed for a price that the customer declines, so a quote is credited with none.
        """
        fee = cargo_class.cancel_fee
        if extra := no_show_fee(cargo_class) - fee:
            fee += extra * float(self.demand.late_share(self.demand.class_index[cargo_class.name]))
        return credit(0.0 if quoted else cargo_class.reject_cost, fee, cargo_class.cancel_share)

    def most_rides(self, products: Iterable[Product], ready: int) -> int:
        """For cargo that travels together: the strictest of its `max_transshipments`."""
        return min(most_rides(self.prices.row(product, ready)) for product in products)

    def gross_kg(self, equipment: str, containers: int, weight_t: float) -> int:
        return containers * round(1000 * (weight_t + self.equipment[equipment].tare_t))

    def cargo_hold(
        self,
        itinerary: str,
        equipment: str,
        containers: int,
        weight_t: float,
        cancel_share: float,
        booked_at: int,
        leased: int = 0,
        shipper_owned: bool = False,
    ) -> Hold:
        """What one cargo line takes from the ledger. `weight_t` is the cargo in one container."""
        gross_kg = self.gross_kg(equipment, containers, weight_t)
        boxes = 0 if shipper_owned else containers - leased
        return Hold(
            "cargo", itinerary, equipment, containers, gross_kg, boxes, leased, cancel_share, booked_at
        )

    def line_holds(
        self, itinerary: str, line: Line, given: Sequence[Given], cancel_share: float, booked_at: int
    ) -> list[Hold]:
        """One for each type of box that a line is given. The line must have its weight."""
        assert line.weight_t is not None
        dry, holds = line.non_operating or not self.equipment[line.equipment].reefer, []
        for code, count, leased, _ in given:
            hold = self.cargo_hold(
                itinerary, code, count, line.weight_t, cancel_share, booked_at, leased, line.shipper_owned
            )
            if code != line.equipment or line.non_operating:
                asked = "" if code == line.equipment else line.equipment
                hold = hold._replace(unplugged=dry and self.equipment[code].reefer, in_place_of=asked)
            holds.append(hold)
        return holds

    def size(self, hold: Hold) -> tuple[float, float, float]:
        """The TEU, tonnes and plugs of all its containers."""
        box = self.equipment[hold.equipment]
        plugged = box.reefer and not hold.unplugged and hold.kind != "move"
        return hold.containers * box.teu, hold.gross_kg / 1000, hold.containers * plugged
