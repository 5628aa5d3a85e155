"""A stored two-port service as a `shuttle` problem. A period is one sailing each way."""

import math
from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from engine.base.arrays import Ints
from engine.base.clock import DAY, WEEK
from engine.carrier.network import ARRIVAL, DEPARTURE, RELEASE, RETURN, Network
from engine.desk.live import Live
from engine.models.errors import ModelError
from engine.models.schema import Name, Strict, index_of
from engine.models.shuttle.problem import ShuttleProblem
from engine.sources.advice import Advice, Lift, Price, Remit
from engine.sources.lane_demand import LaneDemand, class_prices, lane_demand
from engine.sources.source import Basis, Built, Json, Source
from engine.sources.two_ports import boxes_at, coming_sailings, lag, liftable, slots_for

FLEET_MARGIN = 0.5  # of the fleet: other services keep taking and bringing boxes
LEAVES_OUT = (
    "the rest of the network: its cargo still to book, its planned empties, and what a box is worth there",
    "the cargo that empties displace",
    "the lease limit",
)


class ShuttleSource(Strict):
    service: Name
    equipment: Name
    periods: Annotated[int, Field(ge=1, le=104)] = 16
    """Voyages to price; fewer if the schedule ends sooner."""
    rate_swing: Annotated[float, Field(ge=0, le=0.9)] = 0.25
    """The share by which a rate may differ from the market's."""


def build(request: ShuttleSource, live: Live) -> Built:
    network = live.network
    index_of(request.equipment, list(network.equipment), "equipment")
    coming = coming_sailings(network, request.service, live.now)
    periods = min(request.periods, min(map(len, coming)) - 1)
    if periods < 1:
        raise ModelError(f"{request.service!r} needs two more sailings each way in the schedule", "service")
    sailings = [legs[: periods + 1] for legs in coming]
    seconds = float(np.mean([np.ptp(network.departure[legs]) for legs in sailings])) / periods
    markets = [_market(request, live, legs[1:], seconds) for legs in sailings]
    rates = [rate for _, rate in markets]
    if not any(rates):
        raise ModelError(f"the demand table has no {request.equipment!r} between the two ports", "equipment")

    directions = ((coming[1], coming[0]), (coming[0], coming[1]))
    transit = min(lag(network, *legs, ARRIVAL, DEPARTURE) for legs in directions)
    lags = [lag(network, *legs, RETURN, RELEASE) for legs in directions]
    places = [network.depots[network.calls[legs[0]].location, request.equipment] for legs in sailings]
    empty_cost = sum(place.empty_handling_cost for place in places)
    ports = []
    for port, (place, legs) in enumerate(zip(places, sailings, strict=True)):
        boxes = boxes_at(live, request.service, request.equipment, legs, int(sailings[1 - port][0]))
        # The last of the shiploads takes in any that are later than usual.
        inbound = np.bincount(
            np.minimum(np.arange(periods + 1), max(lags[port] - 2, 0)), boxes.inbound, lags[port]
        )
        ports.append(
            {
                "name": place.code,
                "on_hand": boxes.on_hand + (int(inbound[0]) if lags[port] == 1 else 0),
                "inbound": inbound[:-1].astype(int).tolist(),
                "booked": boxes.booked,
                "inland": lags[port] - transit,
                # The model would otherwise store boxes at sea.
                "holding_cost": min(
                    place.holding_cost * seconds / DAY, empty_cost + network.leg_cost[legs].min()
                ),
                # A one-trip lease is spread over the trip. Without one, a lacking box loses its freight.
                "lease_cost": max(rates) if place.lease_cost is None else place.lease_cost / lags[1 - port],
                "leg_cost": network.leg_cost[legs].tolist(),
                "outside": {"kind": "constant", "value": boxes.outside.tolist()},
                **markets[port][0],
            }
        )
    fleet = sum(abs(port["on_hand"]) + sum(port["inbound"]) for port in ports)
    problem = {
        "periods": periods,
        "transit": transit,
        "laden_cost": max(
            sum(place.handling_cost for place in places) - _kept(request, network, sailings), 0.0
        ),
        "empty_cost": empty_cost,
        "fleet_margin": round(FLEET_MARGIN * fleet),
        "ports": [{**port, "holding_cost": float(port["holding_cost"])} for port in ports],
    }
    return Built(problem, {"calls": [[network.calls[leg].call for leg in legs[:-1]] for legs in sailings]})


def state(basis: Basis[ShuttleSource, ShuttleProblem], given: Json, live: Live) -> Json:
    period = given.get("period")
    if type(period) is not int or not 0 <= period < basis.problem.periods:
        period = _current_period(basis, live)
    legs, request, ports = _legs(basis, period, live), basis.request, {}
    for port, leg, opposite in zip(basis.problem.ports, legs, legs[::-1], strict=True):
        boxes = boxes_at(live, request.service, request.equipment, np.array([leg]), opposite)
        ports[port.name] = {
            "on_hand": boxes.on_hand,
            "inbound": boxes.inbound.tolist(),
            "booked": boxes.booked,
            "max_empties": liftable(live, request.equipment, leg),
        }
    return {"period": period, "ports": ports}


def advise(
    basis: Basis[ShuttleSource, ShuttleProblem], state: Json, action: Json, live: Live
) -> list[Advice]:
    empties = action["empties"]
    if empties is None:
        return []
    sender = [port.name for port in basis.problem.ports].index(empties["origin"])
    leg, equipment = _legs(basis, state["period"], live)[sender], basis.request.equipment
    # A caller's own state may call for more than the ledger would let it order.
    containers = min(empties["containers"], liftable(live, equipment, leg))
    load, discharge = live.network.calls[leg : leg + 2]
    return [Lift(load.call, discharge.call, equipment, containers)] if containers else []


def remit(basis: Basis[ShuttleSource, ShuttleProblem], state: Json, action: Json, live: Live) -> Remit:
    first, second = (port.name for port in basis.problem.ports)
    until = int(live.network.departure[_legs(basis, state["period"], live)].max())
    return Remit(LEAVES_OUT, (), basis.request.equipment, until, [(first, second), (second, first)])


def prices(
    basis: Basis[ShuttleSource, ShuttleProblem], state: Json, action: Json, live: Live
) -> Iterator[Price]:
    """The next voyage's, for the cargo that is ready too late for this one and in time for that."""
    network, request = live.network, basis.request
    legs = _legs(basis, state["period"], live)
    for leg, coming, rate in zip(
        legs, coming_sailings(network, request.service, 0), action["rates"], strict=True
    ):
        left = int(network.departure[leg])
        later = network.departure[coming][network.departure[coming] > left]
        if len(later) and rate["volume"]:
            lane, leaves = (rate["origin"], rate["destination"], request.equipment), int(later[0])
            yield from class_prices(live, lane, rate["rate"], leaves, (left + 1, leaves + 1))


def _current_period(basis: Basis[ShuttleSource, ShuttleProblem], live: Live) -> int:
    """The first voyage with a ship still to leave."""
    network = live.network
    for period, calls in enumerate(zip(*basis.anchor["calls"], strict=True)):
        legs = [network.call_index[call] for call in calls if call in network.call_index]
        if (network.departure[legs] > live.now).any():
            return period
    raise ModelError("the policy's voyages have all sailed; solve it again")


def _legs(basis: Basis[ShuttleSource, ShuttleProblem], period: int, live: Live) -> list[int]:
    network, legs = live.network, []
    names = [port.name for port in basis.problem.ports]
    if basis.request.equipment not in network.equipment:
        raise ModelError(f"the equipment {basis.request.equipment!r} has left the tables")
    for calls, ends in zip(basis.anchor["calls"], (names, names[::-1]), strict=True):
        leg = network.call_index.get(calls[period])
        if (
            leg is None
            or not network.is_leg[leg]
            or [c.location for c in network.calls[leg : leg + 2]] != ends
        ):
            raise ModelError(
                f"the sailing from {calls[period]!r} has left the schedule; solve the policy again"
            )
        legs.append(leg)
    return legs


def _market(request: ShuttleSource, live: Live, legs: Ints, seconds: float) -> tuple[Json, float]:
    """One direction's demand fields, and its highest rate. All classes' rates move by the same share."""
    network = live.network
    origin, destination = (call.location for call in network.calls[legs[0] : legs[0] + 2])
    lane = (origin, destination, request.equipment)
    voyages = []
    for leg in legs.tolist():
        demand = lane_demand(network, lane, network.classes, int(network.departure[leg]))
        slots = slots_for(live, request.equipment, leg, seconds)
        voyages.append(_voyage(demand, seconds, slots, request.rate_swing))
    scales, sensitivities, ranges, noises, rates = map(list, zip(*voyages, strict=True))
    fields = {
        "demand": {"kind": "exponential", "scale": scales, "sensitivity": sensitivities},
        "volume_range": ranges,
        "noise": noises[0] if noises.count(noises[0]) == len(noises) else noises,
    }
    return fields, max(rates)


def _kept(request: ShuttleSource, network: Network, sailings: list[Ints]) -> float:
    """The model has one cost for a laden box, so the charges that offset it are a mean over all its cargo."""
    found = []
    for leg in np.concatenate([legs[1:] for legs in sailings]).tolist():
        lane = network.calls[leg].location, network.calls[leg + 1].location, request.equipment
        if demand := lane_demand(network, lane, network.classes, int(network.departure[leg])):
            found.append(demand)
    return float(np.average([each.kept for each in found], weights=[each.containers for each in found]))


def _voyage(
    demand: LaneDemand | None, seconds: float, slots: float, swing: float
) -> tuple[float, float, list[int], Json, float]:
    """The curve's scale and sensitivity, the volume range, the noise and the mean rate."""
    if demand is None or min(volume := demand.containers * seconds / WEEK, slots) < 0.5:
        return 0.0, 1.0, [0, 0], {"kind": "constant", "value": 0}, 0.0
    most, least = (volume * demand.volume_factor(rate) for rate in demand.rate_range(swing))
    low, high = math.ceil(least), int(min(most, slots))
    if low > high or not demand.elasticity:  # the rate cannot move, or moves nothing: hold it
        if least > slots:  # at its highest, since even that fills the ship
            demand = demand._replace(rate=demand.rate_range(swing)[1])
        volume = low = high = int(min(max(round(volume), 1), slots))
        demand = demand._replace(elasticity=1.0)
    return *demand.curve(volume), [low, high], _noise(low, volume * demand.dispersion), demand.rate


def _noise(least_volume: int, variance: float) -> Json:
    """Mean zero, and never below minus the least volume: a shifted negative binomial."""
    from scipy.stats import nbinom  # slow to import, and never needed to decide

    chance = min(least_volume / variance, 0.99)
    spread = nbinom(least_volume * chance / (1 - chance), chance)
    counts = np.arange(spread.ppf(1e-5), spread.isf(1e-5) + 1).astype(int)
    chances = spread.pmf(counts)
    return {
        "kind": "table",
        "values": (counts - least_volume).tolist(),
        "probabilities": (chances / chances.sum()).round(10).tolist(),
    }


SOURCE = Source(ShuttleSource, build, state, advise, remit, prices)
