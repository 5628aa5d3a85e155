"""The charges and exchange rates that a quote or a booking keeps from its day."""

from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True, kw_only=True)
class Item:
    """A charge or a listed base freight, on one container or on one booking."""

    charge: str
    per: str
    units: float  # of its `per`
    unit_price: float
    currency: str
    amount: float  # this and the next two: in its own currency, the home currency and the customer's
    at_home: float
    billed: float
    passed_on: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class Pricing:
    """Rates and freight are stored in the home currency, and shown in `currency`."""

    home: str
    currency: str
    exchange_rate: float = 1.0  # the home currency paid for one unit of `currency`
    exchange_date: int | None = None
    listed: dict[str, Item] = field(default_factory=dict)  # this and the next: by equipment
    each: dict[str, list[Item]] = field(default_factory=dict)
    once: list[Item] = field(default_factory=list)
    on_top: bool = False  # whether `once` is added to the lines' rates, or lies within them
    named: list[tuple[float, float]] = field(default_factory=list)  # rates as stored, and as they were named
    floating: list[str] | None = None  # on a contract: the only charges that are added to its rates

    def is_on_top(self, item: Item) -> bool:
        """Of a charge in `once`."""
        return self.on_top if self.floating is None else item.charge in self.floating

    @property
    def added(self) -> float:
        """What the freight holds besides its lines' rates."""
        return round(sum(item.at_home for item in self.once if self.is_on_top(item)), 2) + 0.0

    @property
    def passed_on_once(self) -> float:
        return round(sum(item.at_home for item in self.once if item.passed_on), 2)

    def passed_on(self, equipment: str) -> float:
        """Per container."""
        return round(sum(item.at_home for item in self.each.get(equipment, ()) if item.passed_on), 2)
