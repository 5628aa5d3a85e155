"""Stored locations and lanes as a `fleet` problem. A vehicle is a lot of boxes of one type."""

import math
from collections.abc import Iterator
from itertools import permutations
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY, WEEK
from engine.carrier.network import Network, last_calls, sum_over_legs
from engine.desk.live import Live
from engine.models.errors import ModelError
from engine.models.fleet.problem import FleetProblem, Search
from engine.models.schema import Amount, Name, Strict, check_unique, index_of
from engine.sources import advice
from engine.sources.advice import Advice, Move, Price, Remit
from engine.sources.fitting import movable
from engine.sources.hauls import cheaper_haul
from engine.sources.lane_demand import LaneDemand, class_prices, lane_demand
from engine.sources.source import Basis, Built, Json, Source

USUAL_FLEET = 500  # the most vehicles that the default lot leaves
LEAVES_OUT = (
    "the ships' space, beyond the plan's average price for it",
    "leases, holding costs and the weekly limits of hauls",
    "cargo to and from other locations",
    "what a box is worth after its last period",
)


class Haul(Strict):
    """A lane for loads and empties with no timetable. It stands in for any service between its ends."""

    origin: Name
    destination: Name
    days: Annotated[float, Field(ge=0, le=365)]
    cost: Amount
    """Per container, full or empty, before handling."""


class FleetSource(Strict):
    equipment: Name
    locations: Annotated[list[Name], Field(min_length=2, max_length=200)]
    hauls: Annotated[list[Haul], Field(max_length=20_000)] = Field(default_factory=list)
    """If there are none, empties can take those of the `hauls` table."""
    periods: Annotated[int, Field(ge=1, le=60)] = 8
    period_days: Annotated[float, Field(ge=0.25, le=31)] = 7
    lot: Annotated[int, Field(ge=1, le=10_000)] | None = None
    """Containers to a vehicle. Counts, prices and costs are all per lot."""
    rate_swing: Annotated[float, Field(ge=0, le=0.9)] = 0.25
    """The share by which a rate may differ from the market's."""
    pricing: Literal["period", "interval", "uniform"] = "period"
    intervals: list[int] | None = None
    search: Search = Search()

    @property
    def period_s(self) -> int:
        return round(self.period_days * DAY)


class Passage(NamedTuple):
    days: float
    cost: float  # per container, without the handling at its ends
    bids: Floats = np.zeros(3)  # the plan's, for a TEU, a tonne and a plug all the way


def build(request: FleetSource, live: Live) -> Built:
    now = live.now
    boxes = _boxes(request, live, request.periods)
    fleet = sum(counts[-1] for counts in boxes.values())
    lot = request.lot or max(math.ceil(fleet / USUAL_FLEET), 1)
    hauls = _hauls(request)
    lanes, hauled = [], []
    for ends in permutations(request.locations, 2):
        passage = hauls.get(ends) or _scheduled(
            live, ends, request.equipment, now, now + request.periods * request.period_s
        )
        lane = _lane(request, live, ends, passage, lot) if passage else {}
        if not hauls and (haul := cheaper_haul(live.network, ends, lane.get("empty_cost", math.inf) / lot)):
            if "demand" not in lane:  # a lane has one transit, which is its loads' if it has any
                lane = {"origin": ends[0], "destination": ends[1], "transit": _transit(request, haul.days)}
            lane["empty_cost"] = lot * haul.cost
            hauled.append(list(ends))
        if lane:
            lanes.append(lane)
    if not any("demand" in lane for lane in lanes):
        detail = f"no service or haul between them has demand for {request.equipment!r}"
        raise ModelError(detail, "locations")
    lots = {code: _lots(counts, lot) for code, counts in boxes.items()}
    problem = {
        "periods": request.periods,
        "locations": [{"name": code, "vehicles": n[0], "inbound": n[1:]} for code, n in lots.items()],
        "lanes": lanes,
        **request.model_dump(include={"pricing", "intervals", "search"}),
    }
    return Built(problem, {"lot": lot, "hauled": hauled})


def state(basis: Basis[FleetSource, FleetProblem], given: Json, live: Live) -> Json:
    """The ledger does not know this period's loads, so they default to those expected at the table's rate."""
    request, lot = basis.request, basis.anchor["lot"]
    period = max(live.now - basis.built_at, 0) // request.period_s
    if period >= request.periods and "period" not in given:
        raise ModelError("the policy's periods have all passed; solve it again")
    lots = {
        code: _lots(counts, lot) for code, counts in _boxes(request, live, basis.problem.lags + 1).items()
    }
    loads = []
    for lane in basis.problem.lanes:
        _, containers = _to_come(request, live, (lane.origin, lane.destination), 0)
        if lane.demand and (count := round(containers / lot)):
            loads.append({"origin": lane.origin, "destination": lane.destination, "loads": count})
    return {
        "period": period,
        "vehicles": {code: counts[0] for code, counts in lots.items()},
        "inbound": {code: counts[1:] for code, counts in lots.items() if counts[1:]},
        "loads": loads,
    }


def advise(
    basis: Basis[FleetSource, FleetProblem], state: Json, action: Json, live: Live
) -> Iterator[Advice]:
    """Empties by the table's hauls and this period's sailings. The source's hauls are not the ledger's."""
    request, network, hauls = basis.request, live.network, _hauls(basis.request)
    kept = dict.fromkeys(request.locations, 0)
    for move in action["empties"]:
        origin, wanted = move["origin"], move["vehicles"] * basis.anchor["lot"]
        if (ends := (origin, move["destination"])) in hauls:
            kept[origin] += wanted
            continue
        if list(ends) in basis.anchor.get("hauled", ()):
            yield advice.Haul(*ends, request.equipment, wanted)
            continue
        for number in _itineraries(network, ends, live.now, live.now + request.period_s).tolist():
            sailing = network.numbered(number)
            spare = live.position.available(origin, request.equipment, sailing.departure) - kept[origin]
            if containers := movable(live, sailing.id, request.equipment, min(wanted, spare)):
                yield Move(sailing.id, request.equipment, containers)
                wanted -= containers


def remit(basis: Basis[FleetSource, FleetProblem], state: Json, action: Json, live: Live) -> Remit:
    request = basis.request
    lanes = list(permutations(request.locations, 2))
    return Remit(LEAVES_OUT, (), request.equipment, live.now + request.period_s, lanes)


def prices(basis: Basis[FleetSource, FleetProblem], state: Json, action: Json, live: Live) -> Iterator[Price]:
    """This period's, on every lane that has demand."""
    request, period = basis.request, state["period"]
    start = basis.built_at + period * request.period_s
    interval = int(np.searchsorted(np.cumsum(basis.problem.interval_lengths), period, side="right"))
    for lane in basis.result["lanes"]:
        yield from class_prices(
            live,
            (lane["origin"], lane["destination"], request.equipment),
            lane["prices"][interval] / basis.anchor["lot"],
            start + request.period_s // 2,
            (start, start + request.period_s),
        )


def _hauls(request: FleetSource) -> dict[tuple[str, ...], Passage]:
    check_unique((f"{haul.origin} to {haul.destination}" for haul in request.hauls), "hauls")
    for index, haul in enumerate(request.hauls):
        index_of(haul.origin, request.locations, f"hauls.{index}.origin")
        index_of(haul.destination, request.locations, f"hauls.{index}.destination")
        if haul.origin == haul.destination:
            raise ModelError("is the same as the origin", f"hauls.{index}.destination")
    return {(haul.origin, haul.destination): Passage(haul.days, haul.cost) for haul in request.hauls}


def _boxes(request: FleetSource, live: Live, periods: int) -> dict[str, list[int]]:
    """By location: the boxes that no promise needs, at the start of each coming period."""
    index_of(request.equipment, list(live.network.equipment), "equipment")
    check_unique(request.locations, "locations")
    for index, code in enumerate(request.locations):
        index_of(code, list(live.network.locations), f"locations.{index}")
    times = [live.now + period * request.period_s for period in range(periods)]
    return {
        code: [live.position.available(code, request.equipment, time) for time in times]
        for code in request.locations
    }


def _lots(boxes: list[int], lot: int) -> list[int]:
    """Those free now, then those that come free in each later period."""
    first, *later = np.diff(np.array(boxes) // lot, prepend=0).tolist()
    return [first, *np.trim_zeros(later, "b")]


def _itineraries(network: Network, ends: tuple[str, ...], start: int, end: int) -> Ints:
    """Those of a lane that leave in (start, end], the earliest to arrive first."""
    lane = network.location_index[ends[0]] * len(network.locations) + network.location_index[ends[1]]
    numbers = np.arange(network.lane_start[lane], network.lane_start[lane + 1])
    departures = network.departure[network.itineraries[numbers, 0, 0]]
    numbers = numbers[(departures > start) & (departures <= end)]
    return numbers[np.argsort(network.arrival[last_calls(network.itineraries[numbers])], kind="stable")]


def _scheduled(live: Live, ends: tuple[str, ...], equipment: str, start: int, end: int) -> Passage | None:
    """The usual time, cost and bid prices of a lane's cheapest itineraries."""
    network = live.network
    rides = network.itineraries[_itineraries(network, ends, start, end)]
    if not len(rides):
        return None
    lifts = sum(network.depots[code, equipment].handling_cost for code in ends)
    costs = network.handling_of(rides, network.equipment_index[equipment]) - lifts
    seconds = network.arrival[last_calls(rides)] - network.departure[rides[:, 0, 0]]
    cheap = costs <= costs.min() + 1e-6
    passage = Passage(float(np.median(seconds[cheap])) / DAY, max(float(costs.min()), 0.0))
    if not live.plan:
        return passage
    # An itinerary that rides round a rotation is no dearer to handle, but cargo would not take it.
    usual = cheap & (seconds < seconds[cheap].min() + WEEK // 2)
    return passage._replace(bids=sum_over_legs(rides[usual], live.desk.values.flat_bid).mean(axis=0).round(4))


def _to_come(
    request: FleetSource, live: Live, ends: tuple[str, ...], period: int
) -> tuple[LaneDemand | None, float]:
    """A period's demand, and the containers not yet asked for: what is booked has its boxes already."""
    ahead = round((period + 0.5) * request.period_s)
    network = live.network
    demand = lane_demand(network, (ends[0], ends[1], request.equipment), network.classes, live.now + ahead)
    if demand is None:
        return None, 0.0
    return demand, demand.containers * request.period_s / WEEK * demand.unrequested(ahead)


def _transit(request: FleetSource, days: float) -> int:
    """Any move that ends past the horizon is worth the same."""
    return min(max(math.ceil(days / request.period_days - 1e-9), 1), request.periods)


def _lane(request: FleetSource, live: Live, ends: tuple[str, ...], passage: Passage, lot: int) -> Json:
    origin, destination = (live.network.depots[code, request.equipment] for code in ends)
    days = origin.release_days + passage.days + destination.turn_days
    laden = lot * (passage.cost + origin.handling_cost + destination.handling_cost)
    empty_size = live.network.empty_size[live.network.equipment_index[request.equipment]]
    empty = passage.cost + origin.empty_handling_cost + destination.empty_handling_cost
    lane = {
        "origin": origin.code,
        "destination": destination.code,
        "transit": _transit(request, days),
        "cost": laden,
        "empty_cost": lot * (empty + float(passage.bids @ empty_size)),
    }
    periods = [_to_come(request, live, ends, period) for period in range(request.periods)]
    known = [demand for demand, _ in periods if demand]
    if not known:
        return lane
    scales, sensitivities = np.array([(demand or known[0]).curve(count) for demand, count in periods]).T / lot
    lows, highs = zip(*(demand.rate_range(request.rate_swing) for demand in known), strict=True)
    # One range serves all periods, so it keeps to the tightest of the table's limits.
    high = min(max(highs), *(demand.max_rate for demand in known))
    low = min(max(min(lows), *(demand.min_rate for demand in known)), high)
    curve = {"kind": "exponential", "scale": scales.tolist(), "sensitivity": sensitivities.tolist()}
    laden += lot * float(passage.bids @ np.mean([demand.size for demand in known], axis=0))
    lane["cost"] = max(laden - lot * float(np.mean([demand.kept for demand in known])), 0.0)
    return {**lane, "demand": curve, "min_price": lot * low, "max_price": lot * high}


SOURCE = Source(FleetSource, build, state, advise, remit, prices)
