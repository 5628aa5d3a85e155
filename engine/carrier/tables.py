"""The carrier's data as plain rows: money per container, times in seconds since 1970 UTC."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from engine.base.arrays import Flags, Floats
from engine.base.clock import NEVER
from engine.carrier.response import FittedResponse

DEFAULT_ELASTICITY = 2.0
DEFAULT_DELAY_COST = 1.0
DEFAULT_MAX_OVERBOOKING = 0.25
GEOMETRIC_SPREAD = 2.0
EVEN_CANCELLATIONS = (0.0, 1.0)


@dataclass(frozen=True, slots=True)
class Location:
    code: str
    handling_cost: float
    name: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    timezone: str | None = None
    transshipment_cost: float = 0.0
    empty_handling_cost: float = 0.0
    holding_cost: float = 0.0
    lease_cost: float | None = None  # None: no box can be leased here
    lease_limit: int | None = None
    release_days: float = 0.0
    turn_days: float = 0.0
    connection_hours: float = 0.0
    cutoff_hours: float = 0.0
    service_level: float | None = None
    damage_share: float = 0.0
    repair_cost: float | None = None
    off_hire_cost: float | None = None  # None: no box can be handed back here
    off_hire_limit: int | None = None


@dataclass(frozen=True, slots=True)
class CostRow:
    """A row of `costs`. Each figure that is not None overrides the location's field of that name."""

    location: str | None = None
    equipment: str | None = None
    handling_cost: float | None = None
    transshipment_cost: float | None = None
    empty_handling_cost: float | None = None
    holding_cost: float | None = None
    lease_cost: float | None = None
    lease_limit: int | None = None
    service_level: float | None = None
    damage_share: float | None = None
    repair_cost: float | None = None
    off_hire_cost: float | None = None
    off_hire_limit: int | None = None


@dataclass(frozen=True, slots=True)
class Vessel:
    vessel: str
    teu: float
    tonnes: float | None = None  # None: no limit
    plugs: float | None = None  # None: no limit
    mode: str = "vessel"
    extra_teu: float | None = None  # that can be bought on each leg
    extra_teu_cost: float | None = None
    extra_tonnes: float | None = None  # that they bring in all; None: the vessel's tonnes per TEU


@dataclass(frozen=True, slots=True)
class Call:
    """A row of the schedule. Capacity, cost and `closed` describe the leg that leaves the call."""

    call: str
    vessel: str
    location: str
    arrival: int
    departure: int
    service: str | None = None
    voyage: str | None = None
    teu: float | None = None  # None, here and in the next two: the vessel's own
    tonnes: float | None = None
    plugs: float | None = None
    cost: float = 0.0
    max_overbooking: float = DEFAULT_MAX_OVERBOOKING
    closed: bool = False
    extra_teu: float | None = None  # None: this and the next two are the vessel's
    extra_teu_cost: float | None = None
    extra_tonnes: float | None = None
    reference: str | None = None  # this and the rest: as a schedule feed gave them
    service_name: str | None = None
    service_reference: str | None = None
    voyage_reference: str | None = None
    closed_for: str | None = None  # the reference of the docking or blank call for which it is closed

    def precedes(self, other: "Call") -> bool:
        """Whether cargo loaded here can be discharged there."""
        return self.vessel == other.vessel and (self.arrival, self.departure) < (
            other.arrival,
            other.departure,
        )


@dataclass(frozen=True, slots=True)
class Past:
    """The calls that left before a time, which a schedule may leave out."""

    before: int
    call: Callable[[str], Call | None] | None = field(default=None, compare=False)  # finds one by name

    def __reduce__(self) -> tuple[type["Past"], tuple[int]]:
        """Another process only plans, and looks nothing up."""
        return Past, (self.before,)


@dataclass(frozen=True, slots=True)
class CargoClass:
    name: str
    lead_days: float = 14.0
    cancel_share: float = 0.0
    order_size: float = 1.0
    wait_days: float = 7.0
    roll_cost: float = 0.0
    reject_cost: float = 0.0
    cancel_fee: float = 0.0
    elasticity: float = DEFAULT_ELASTICITY
    quote_below: float | None = None  # this and the next: shares of the list price; None: no limit
    quote_above: float | None = None
    price_test: float = 0.0  # the most by which a quote is varied, as a share
    quoted_share: float = 0.0  # of its demand, which is sold by quote
    delay_cost: float = DEFAULT_DELAY_COST  # per container, for each day that it arrives later
    no_show_fee: float | None = None  # None: the `cancel_fee`
    no_show_days: float = 0.0
    # The forecast's shapes, which `lead_days` and `order_size` scale.
    lead_curve: tuple[float, ...] = ()  # the share requested 0, 1, 2... days ahead; none: exponential
    size_spread: float = GEOMETRIC_SPREAD  # E[n^2] / E[n] of orders is 1 + this x (`order_size` - 1)


@dataclass(frozen=True, slots=True)
class Demand:
    origin: str
    destination: str
    equipment: str
    cargo_class: str
    containers: float
    rate: float
    week: int | None = None  # as numbered by week_of
    weight_t: float | None = None
    max_transit_days: float | None = None
    elasticity: float | None = None  # None: the class's
    min_rate: float | None = None
    max_rate: float | None = None
    fitted: bool = False  # by the forecast, and not written by the planner
    currency: str | None = None  # of its three rates, which are base freight; None: the home currency
    max_transshipments: int | None = None


@dataclass(frozen=True, slots=True)
class Stock:
    location: str
    equipment: str
    empty: int
    counted_at: int
    damaged: int = 0


@dataclass(frozen=True, slots=True)
class Tariff:
    """A list price for cargo that is ready in [valid_from, valid_to)."""

    origin: str
    destination: str
    equipment: str
    cargo_class: str
    valid_from: int
    rate: float
    valid_to: int | None = None
    currency: str | None = None


@dataclass(frozen=True, slots=True)
class Charge:
    """Added to the list price of cargo that is ready in [valid_from, valid_to)."""

    charge: str
    valid_from: int
    amount: float
    origin: str | None = None  # this and the next two: a code, a group, or None for all
    destination: str | None = None
    equipment: str | None = None
    currency: str | None = None
    per: str = "container"  # or teu, or booking
    valid_to: int | None = None
    passed_on: bool = False  # the carrier owes as much to another


@dataclass(frozen=True, slots=True)
class ExchangeRate:
    currency: str
    date: int
    rate: float  # the home currency paid for one unit


@dataclass(frozen=True, slots=True)
class Equipment:
    code: str
    teu: float
    tare_t: float
    reefer: bool = False
    payload_t: float | None = None


@dataclass(frozen=True, slots=True)
class Substitute:
    """A box that may be given in place of the one asked for. Each name is a code or a group."""

    equipment: str
    substitute: str
    origin: str | None = None
    destination: str | None = None
    cost: float = 0.0


@dataclass(frozen=True, slots=True)
class Haul:
    """Empties by truck, rail or barge, on demand. Each end is a code or a group."""

    origin: str
    destination: str
    days: float
    cost: float
    weekly_limit: int | None = None  # containers of all types, between two locations


@dataclass(frozen=True, slots=True)
class Timing:
    """How much later than the tables say boxes come to a location, as learnt from what was recorded."""

    location: str
    late_days: float = 0.0  # of ships
    slow_days: float = 0.0  # of consignees, beyond `turn_days`
    spread_days: float = 0.0  # the standard deviation of the two together


@dataclass(frozen=True, slots=True)
class Member:
    """A row of the `groups` table: a location or an equipment type."""

    group: str
    member: str


@dataclass(frozen=True, slots=True)
class Account:
    """The limits of an account's agent keys. None is no limit."""

    account: str  # or `*`, for any other
    max_discount: float | None = None  # a share of the list price
    max_share: float | None = None  # of a leg's TEU


@dataclass(frozen=True, slots=True)
class Customer:
    """What the forecast knows of a customer's bookings in one class."""

    customer: str
    cargo_class: str
    cancel_share: float


@dataclass(frozen=True, slots=True)
class IndexRow:
    """A row of the `market` table. A blank origin, destination or equipment means all."""

    date: int
    index: float
    origin: str | None = None
    destination: str | None = None
    equipment: str | None = None


@dataclass(frozen=True, slots=True)
class Exclusion:
    """Requests that no fit reads: those that match all that is given. A period is [from, to)."""

    exclusion: str
    origin: str | None = None
    destination: str | None = None
    ready_from: int = -NEVER
    ready_to: int = NEVER
    requested_from: int = -NEVER
    requested_to: int = NEVER
    reference: str | None = None  # or the id of a booking or quote
    customer: str | None = None


@dataclass(frozen=True, slots=True)
class ContractCargo:
    """What a contract is expected to ship in each week from `start` to `end`."""

    lanes: tuple[tuple[str, str], ...]
    types: tuple[str, ...]
    cargo_class: str
    weekly: float
    in_teu: bool  # or else in containers
    start: int
    end: int
    account: str
    customer: str | None = None


@dataclass(frozen=True, eq=False)
class MarketRates:
    """Where the market is at one time, as `engine.forecast.market` has followed it."""

    time: int
    slots: Mapping[tuple[str, str, str, str], int]  # each product's place in the next two
    rates: Floats
    named: Flags  # whether its shippers have lately named their own rates
    spread: float  # the standard deviation of those rates' logs
    responses: Mapping[str, FittedResponse]  # by class, once quotes have told them


BUILT_IN_EQUIPMENT = (
    Equipment("22G1", 1, 2.3, payload_t=28.2),
    Equipment("42G1", 2, 3.8, payload_t=28.7),
    Equipment("45G1", 2, 3.9, payload_t=28.6),
    Equipment("L5G1", 2.25, 4.8, payload_t=27.7),
    Equipment("22R1", 1, 2.9, reefer=True, payload_t=27.5),
    Equipment("45R1", 2, 4.6, reefer=True, payload_t=29.4),
)


@dataclass(frozen=True, slots=True)
class Tables:
    """One consistent, already validated set of tables. `equipment` adds to the built-in types."""

    locations: tuple[Location, ...] = ()
    vessels: tuple[Vessel, ...] = ()
    schedule: tuple[Call, ...] = ()
    classes: tuple[CargoClass, ...] = ()
    demand: tuple[Demand, ...] = ()
    stock: tuple[Stock, ...] = ()
    tariff: tuple[Tariff, ...] = ()
    equipment: tuple[Equipment, ...] = ()
    market: tuple[IndexRow, ...] = ()
    exclusions: tuple[Exclusion, ...] = ()
    market_rates: MarketRates | None = None
    customers: tuple[Customer, ...] = ()
    cancel_curve: tuple[float, ...] = EVEN_CANCELLATIONS  # as `cancelling` describes it
    blanks: frozenset[tuple[str, str]] = frozenset()  # each (class, column) that the planner left empty
    groups: tuple[Member, ...] = ()
    costs: tuple[CostRow, ...] = ()
    charges: tuple[Charge, ...] = ()
    currencies: tuple[ExchangeRate, ...] = ()
    accounts: tuple[Account, ...] = ()
    in_demand: tuple[ContractCargo, ...] = ()  # contract cargo that `demand` still includes
    substitutes: tuple[Substitute, ...] = ()
    hauls: tuple[Haul, ...] = ()
    timings: tuple[Timing, ...] = ()
    past: Past | None = None
