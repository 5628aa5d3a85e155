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
from engine.pricing.contracts import Commitment, Placed, allotment, size_of, swapped
from engine.pricing.week import Bids, Promise, promises_between, trade


class Cost(NamedTuple):
    """Of one sailing's allotment. `displaced` is the margin lost on slots and boxes together."""

    handling: float
    displaced: float
    basis: str  # plan, steady_week, or fallback where that week cannot carry it
    taken: Hold  # the allotment with its boxes, as later weeks and contracts should find it


def value(
    desk: Desk,
    terms: Commitment,
    weeks: Sequence[Placed],
    utilisation: float,
    now: int,
    progress: Callable[[str, float], None] | None = None,
) -> dict[int, Cost]:
    """The cost of each week that has a sailing. Space that is released unused is credited with nothing."""
    network, far, costs = desk.network, _FarWeeks(desk, terms, now), {}
    with ExitStack() as taken:
        for week, sailing, _ in weeks:
            if sailing is None:
                continue
            if progress:
                progress(f"week {week}", (week - 1) / len(weeks))
            hold = allotment(terms, sailing.id, network, now)
            handling, box, boxes = _handling_and_boxes(desk, terms, sailing, utilisation, now)
            displaced = desk.slot_cost(sailing.id, size_of(hold, network), now) + box
            cost = Cost(handling, displaced, "plan", hold._replace(boxes=boxes.boxes, leased=boxes.leased))
            if sailing.departure > desk.plan.horizon_end or not all(
                map(desk.covers, network.legs_of(sailing.id))
            ):
                loss = far.loss(Promise(hold, 1.0, utilisation), terms.start + (week - 1) * WEEK)
                cost = (
                    cost._replace(basis="fallback")
                    if loss is None
                    else cost._replace(displaced=loss - handling, basis="steady_week")
                )
            costs[week] = cost
            taken.enter_context(swapped(desk.position, [], [cost.taken]))
    return costs


def contract_gain(network: Network, costs: Iterable[Cost], freight: float) -> Account:
    """`freight` is that of one sailing. What a sailing displaces is put down to its own lane and week."""
    account = Account()
    for cost in costs:
        rides = network.rides(cost.taken.itinerary)
        assert rides is not None
        for part, amount in (
            ("freight", freight),
            ("handling", -cost.handling),
            ("displaced", -cost.displaced),
        ):
            account.enter(part, network, amount, call=rides[0][0], last_call=rides[-1][1])
    return account


def _handling_and_boxes(
    desk: Desk, terms: Commitment, sailing: Itinerary, utilisation: float, now: int
) -> tuple[float, float, Hold]:
    shipped = terms.containers * utilisation
    line = Line(terms.equipment, max(round(shipped), 1), terms.weight_t, 0.0)
    order = Order(terms.origin, terms.destination, sailing.departure, [line], terms.cargo_class, sailing.id)
    decision = desk.decide_all([order], now, forced=True)[0]
    assert decision.economics is not None
    scale = shipped / line.containers
    return (
        decision.economics.handling_cost * scale,
        decision.economics.box_cost * scale,
        desk.holds(order, decision, now)[0],
    )


class _FarWeeks:
    def __init__(self, desk: Desk, terms: Commitment, now: int) -> None:
        self.network, self.terms, self.now = desk.network, terms, now
        self.signed = list(desk.position.allotments.live.elements())
        self.markets = Markets(desk.network, terms.start, terms.start + terms.weeks * WEEK)
        self._margins: dict[object, float | None] = {}

    def loss(self, promise: Promise, start: int) -> float | None:
        others = promises_between(self.signed, self.network, start, start + WEEK, 1.0)
        # With none of it promised, the program is otherwise the same, so the difference is the contract's.
        without, within = (self._margin([*others, promise._replace(per_week=n)], start) for n in (0.0, 1.0))
        return None if without is None or within is None else without - within

    def _margin(self, promises: list[Promise], start: int) -> float | None:
        markets, network = self.markets, self.network
        # Weeks share a window, so that those with the same demand and routes are solved once.
        window = steady_window(network, self.now, start - (start - self.terms.start) % WINDOW)
        column = markets.column(start + WEEK // 2)
        bids = Bids(markets.product_market, markets.weekly[:, column], markets.fare[:, column])
        key = (window, bids.containers.tobytes(), bids.fare.tobytes(), *map(self._signature, promises))
        if key not in self._margins:
            outcome = trade(markets, bids, promises, window)
            self._margins[key] = outcome.margin if outcome.kept else None
        return self._margins[key]

    def _signature(self, promise: Promise) -> object:
        hold, calls = promise.hold, self.network.calls
        legs = self.network.legs_of(hold.itinerary)
        route = tuple((calls[leg].service, calls[leg].location, calls[leg + 1].location) for leg in legs)
        return route, hold.equipment, hold.containers, hold.gross_kg, promise.per_week
