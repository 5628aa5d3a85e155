"""What a contract displaces: for each sailing, the margin expected without it less that with it.

This is Maragos's equation 10.7. Within the plan, its value functions give the difference at the live
ledger. Beyond it, the steady week is solved twice with that week's demand.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from typing import NamedTuple

from engine.base.clock import WEEK
from engine.carrier.holds import Hold
from engine.carrier.network import Network
from engine.carrier.orders import Itinerary, Line, Order
from engine.desk.desk import Desk
from engine.plan.markets import Markets
from engine.plan.steady import WINDOW, steady_window
from engine.pricing.account import Account
from engine.pricing.commitment import Commitment, Rates
from engine.pricing.contracts import Placed, lane_of
from engine.pricing.holding import holds_for, swapped
from engine.pricing.week import Bids, Promise, promises_between, trade


class Shipped(NamedTuple):
    """One lane and type of a week. Each is taken to ship an equal share of the allotment."""

    sailing: Itinerary
    equipment: str
    containers: float
    handling: float  # with the charges that are passed on
    passed_on: float
    floating: float  # the charges that the customer pays on top of the rate
    box_cost: float
    boxes: Hold  # which takes no slots


class Cost(NamedTuple):
    """Of one week's allotment. `displaced` is the margin lost on slots and boxes together."""

    handling: float
    displaced: float
    basis: str  # plan, steady_week, or fallback where that week cannot carry it
    shipped: list[Shipped]
    taken: list[Hold]  # the allotment and its boxes, as later weeks and contracts should find them

    @property
    def containers(self) -> float:
        return sum(part.containers for part in self.shipped)

    @property
    def to_recover(self) -> float:
        """What the agreed rates must bring in."""
        return self.handling + self.displaced - sum(part.floating for part in self.shipped)


def value(
    desk: Desk,
    terms: Commitment,
    weeks: Sequence[Placed],
    utilisation: float,
    now: int,
    progress: Callable[[str, float], None] | None = None,
) -> dict[int, Cost]:
    """The cost of each week that has a sailing. Unused space costs nothing as far as it can be sold again."""
    network, far, costs = desk.network, _FarWeeks(desk, terms, now), {}
    with ExitStack() as taken:
        for week, sailings, reason in weeks:
            if reason is not None:
                continue
            if progress:
                progress(f"week {week}", (week - 1) / len(weeks))
            holds = holds_for(
                terms, sailings, terms.quantity, terms.gross_kg(network), network, now, utilisation
            )
            share = utilisation / (len(sailings) * len(terms.types))
            shipped = [_shipped(desk, terms, s, code, share, now) for s in sailings for code in terms.types]
            handling, displaced = sum(s.handling for s in shipped), sum(s.box_cost for s in shipped)
            for hold in holds:
                size = [(1 - hold.cancel_share) * figure for figure in network.terms.size(hold)]
                displaced += desk.slot_cost(hold.itinerary, size, now)
            cost = Cost(handling, displaced, "plan", shipped, [*holds, *(part.boxes for part in shipped)])
            legs = (leg for hold in holds for leg in network.legs_of(hold.itinerary))
            if max(s.departure for s in sailings) > desk.plan.horizon_end or not all(map(desk.covers, legs)):
                kept = 1 - min(hold.cancel_share for hold in holds)
                promises = [_promise(network, terms, part, utilisation / kept) for part in shipped]
                loss = far.loss(promises, terms.start + (week - 1) * WEEK)
                lifting = handling - sum(part.passed_on for part in shipped)  # all that the loss holds of it
                cost = (
                    cost._replace(basis="fallback")
                    if loss is None
                    else cost._replace(displaced=loss - lifting, basis="steady_week")
                )
            costs[week] = cost
            taken.enter_context(swapped(desk.position, [], cost.taken))
    return costs


def contract_gain(network: Network, terms: Commitment, costs: Iterable[Cost], rate: float | None) -> Account:
    """What a week displaces is put down to its own lanes, by their containers."""
    account, rates = Account(), Rates(terms, rate)
    for cost in costs:
        for sailing, equipment, containers, handling, _, floating, *_ in cost.shipped:
            rides, each = network.rides(sailing.id), rates.on(lane_of(sailing), equipment, sailing.departure)
            assert rides is not None and each is not None
            for part, amount in (
                ("freight", each * containers + floating),
                ("handling", -handling),
                ("displaced", -cost.displaced * containers / cost.containers),
            ):
                account.enter(part, network, amount, call=rides[0][0], last_call=rides[-1][1])
    return account


def _shipped(
    desk: Desk, terms: Commitment, sailing: Itinerary, equipment: str, share: float, now: int
) -> Shipped:
    containers = share * terms.quantity / terms.measure(equipment, 1, desk.network)
    line = Line(equipment, max(round(containers), 1), terms.types[equipment], 0.0, allow_substitutes=False)
    order = Order(*lane_of(sailing), sailing.departure, [line], terms.cargo_class, sailing.id)
    decision = desk.decide_all([order], now, forced=True)[0]
    assert decision.economics is not None
    scale = containers / line.containers
    boxes = desk.holds(order, decision, now)[0]._replace(
        kind="allotment", containers=0, gross_kg=0, cancel_share=0.0, release_before_s=terms.release_before_s
    )
    handling, box_cost = decision.economics.handling_cost * scale, decision.economics.box_cost * scale
    charges, lane, ready = desk.network.prices.charges, lane_of(sailing), sailing.departure
    passed_on = charges.spread((*lane, equipment), ready, line.containers).passed_on * containers
    floating = terms.floating(charges, lane, equipment, ready, line.containers) * containers
    return Shipped(sailing, equipment, containers, handling, passed_on, floating, box_cost, boxes)


def _promise(network: Network, terms: Commitment, part: Shipped, filled: float) -> Promise:
    """`filled` is the share of the slots that it keeps which carry a box."""
    one = network.terms.cargo_hold(part.sailing.id, part.equipment, 1, terms.types[part.equipment], 0.0, 0)
    return Promise(one, part.containers / filled, filled)


class _FarWeeks:
    def __init__(self, desk: Desk, terms: Commitment, now: int) -> None:
        self.network, self.terms, self.now = desk.network, terms, now
        self.signed = list(desk.position.allotments.live.elements())
        self.markets = Markets(desk.network, terms.start, terms.start + terms.weeks * WEEK)
        self._margins: dict[object, float | None] = {}

    def loss(self, promises: Sequence[Promise], start: int) -> float | None:
        others = promises_between(self.signed, self.network, start, start + WEEK, 1.0)
        # With none of it promised, the program is otherwise the same, so the difference is the contract's.
        without = self._margin([*others, *(promise._replace(per_week=0.0) for promise in promises)], start)
        within = self._margin([*others, *promises], start, len(promises))
        return None if without is None or within is None else without - within

    def _margin(self, promises: list[Promise], start: int, own: int = 1) -> float | None:
        markets, network = self.markets, self.network
        # Weeks share a window, so that those with the same demand and routes are solved once.
        window = steady_window(network, self.now, start - (start - self.terms.start) % WINDOW)
        column = markets.column(start + WEEK // 2)
        bids = Bids(markets.product_market, markets.weekly[:, column], markets.fare[:, column])
        key = (window, bids.containers.tobytes(), bids.fare.tobytes(), *map(self._signature, promises))
        if key not in self._margins:
            outcome = trade(markets, bids, promises, window, own)
            self._margins[key] = outcome.margin if outcome.kept else None
        return self._margins[key]

    def _signature(self, promise: Promise) -> object:
        hold, calls = promise.hold, self.network.calls
        legs = self.network.legs_of(hold.itinerary)
        route = tuple((calls[leg].service, calls[leg].location, calls[leg + 1].location) for leg in legs)
        return route, hold.equipment, hold.containers, hold.gross_kg, promise.per_week, promise.utilisation
