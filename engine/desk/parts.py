"""Takes a verdict apart, by giving the floor's own functions one leg and one resource at a time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.kernels import kernel
from engine.base.records import Rows
from engine.carrier.explanations import BoxCost, Charge, Explanation, LegCost
from engine.carrier.network import DEPARTURE, TEU, TONNES, Network
from engine.carrier.orders import Order
from engine.carrier.search import Rides, padded
from engine.carrier.terms import credit
from engine.desk.boxes import box_cost, end_values
from engine.desk.rows import NO_SPACE, Load
from engine.desk.slots import fits, slot_cost, slots_to_buy
from engine.desk.trials import handling
from engine.desk.values import Values

RESOURCES = ("teu", "tonnes", "plugs")
HANDLING = ("origin_handling", "destination_handling", "transshipment", "leg_cost")  # as `handling` has them
REJECT_COST = "reject_cost"


@kernel
def _each_leg(
    v: Values, legs: Rides, show: float, loads: Rows[Load], now: int, out_costs: Floats, out_outcomes: Ints
) -> None:
    for number in range(len(legs)):
        out_costs[number] = slot_cost(v, legs[number], show, loads, now)
        out_outcomes[number] = fits(v, legs[number], show, loads)


@kernel
def _each_purchase(v: Values, legs: Ints, show: float, teu: float, tonnes: float, out_slots: Floats) -> None:
    for number in range(len(legs)):
        out_slots[number] = slots_to_buy(v, legs[number], show, teu, tonnes)


@kernel
def _at_the_ends(
    v: Values,
    rides: Rides,
    last: int,
    forced: bool,
    loads: Rows[Load],
    out_values: Floats,
    out_handling: Floats,
) -> None:
    """By line: a box's value at each end, and a container's handling. Its box cost joins its trial cost."""
    first = int(rides[0, 0])
    box_cost(v, first, last, forced, loads)
    for line in range(len(loads)):
        out_values[line, 0], out_values[line, 1] = end_values(v, first, last, loads[line].kind)
        for part, cost in enumerate(handling(v, rides, loads[line].kind)):
            out_handling[line, part] = cost


class Judgement:
    """One order as `floors.judge` left it: its VERDICT row, its LOAD rows, and any parts in substitutes."""

    def __init__(
        self,
        v: Values,
        network: Network,
        terms: Any,
        order: Order,
        verdict: Any,
        loads: Any,
        parts: Any,
        now: int,
    ) -> None:
        self._v, self._network, self._order, self._now = v, network, order, now
        self._verdict, self._loads, self._terms = verdict, loads, terms[loads["terms"]]
        self._lines = list(range(len(loads)))  # of each load
        if parts is not None:
            used = np.flatnonzero(parts["containers"])
            self._loads, self._lines = parts[used], (used * len(loads) // len(parts)).tolist()

    def of_floor(self, itinerary: str, forced: bool) -> Explanation:
        legs, rides = list(self._network.legs_of(itinerary)), self._network.rides(itinerary) or ()
        loads, values = self._loads.copy(), np.zeros((len(self._loads), 2))
        loads["trial_cost"] = 0.0
        each = np.zeros((len(loads), len(HANDLING)))
        _at_the_ends(
            self._v, np.array(padded(rides), np.int32), int(rides[-1][1]), forced, loads, values, each
        )
        boxes, codes = [], list(self._network.equipment)
        for line, load, (taken, back) in zip(self._lines, loads, values.tolist(), strict=True):
            code = codes[load["kind"]]
            leased, cost = int(load["trial_leased"]), float(load["trial_cost"])
            lease = self._network.depots[self._order.origin, code].lease_cost or 0.0
            own, lease_cost = int(load["boxes"]) - leased, leased * lease
            scarcity = cost - lease_cost - own * (taken - back)
            boxes.append(
                BoxCost(line, code, own, leased, own * taken, own * back, scarcity, lease_cost, cost)
            )
        return Explanation(
            list(map(LegCost, legs, *(each.tolist() for each in (self._by_leg(legs)[0], *self._buys(legs))))),
            boxes,
            self._charges((loads["containers"] @ each).tolist()),
            self._terms["min_rate"].tolist(),
        )

    def of_refusal(self, itineraries: Sequence[str]) -> Explanation:
        legs = list(dict.fromkeys(leg for name in itineraries for leg in self._network.legs_of(name)))
        full = np.argwhere(self._by_leg(legs)[1] == NO_SPACE).tolist() if legs else []
        return Explanation(full=[(legs[place], resource) for place, resource in full])

    def itineraries(self) -> list[str]:
        """Those that the order may take: the one it names, or any that leaves within its wait."""
        if self._order.itinerary is not None:
            return [self._order.itinerary]
        v, own = self._v, self._terms[0]
        numbers = np.arange(v.lane_start[own["lane"]], v.lane_start[own["lane"] + 1])
        waits = v.call_times[v.itineraries[numbers, 0, 0], DEPARTURE] - self._order.ready
        timely = numbers[(waits >= 0) & (waits < own["wait_s"])]
        return [self._network.numbered(number).id for number in timely.tolist()]

    def _by_leg(self, legs: Sequence[int]) -> tuple[Floats, Ints]:
        """The slot cost and the outcome of `fits`, each [leg, resource]."""
        rides = np.array([padded(((leg, leg + 1),)) for leg in legs], np.int32)
        costs, outcomes = np.zeros((3, len(legs))), np.zeros((3, len(legs)), np.int64)
        show = float(self._verdict["show"])
        for resource, kept in enumerate(RESOURCES):
            _each_leg(self._v, rides, show, self._only(kept), self._now, costs[resource], outcomes[resource])
        # A slot that is bought brings both TEU and tonnes, so tonnes cost what they add to the TEU.
        offered = self._network.extra.offered[legs] > 0
        if offered.any():
            both = np.zeros(len(legs))
            _each_leg(self._v, rides, show, self._only("teu", "tonnes"), self._now, both, outcomes[0].copy())
            costs[TONNES, offered] = (both - costs[TEU])[offered]
        return costs.T, outcomes.T

    def _only(self, *kept: str) -> Any:
        loads = self._loads.copy()
        for other in {*RESOURCES} - {*kept}:
            loads[other] = 0.0
        return loads

    def _buys(self, legs: Sequence[int]) -> tuple[Floats, Floats]:
        """By leg: the extra slots that the order needs, and their cost."""
        teu, tonnes = (float(self._loads[name].sum()) for name in ("teu", "tonnes"))
        slots = np.zeros(len(legs))
        _each_purchase(self._v, np.array(legs, np.int64), float(self._verdict["show"]), teu, tonnes, slots)
        return slots, slots * self._network.extra.price[legs]

    def _charges(self, handled: Sequence[float]) -> list[Charge]:
        order, containers = self._order, int(self._loads["containers"].sum())
        cancel_share = self._network.terms.cancel_share(order.cargo_class, order.customer)
        avoided = credit(float(self._terms[0]["reject_cost"]), 0.0, cancel_share) * containers
        return [
            *map(Charge, HANDLING, handled),
            Charge("passed_on", float(self._loads["passed_on"].sum())),
            Charge("substitution", float(self._loads["swap_cost"].sum())),
            Charge(REJECT_COST, -avoided),
            Charge("expected_fees", avoided - float(self._verdict["credit"])),
        ]
