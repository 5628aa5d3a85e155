"""What a policy says to do now: its orders by place and date, and its answer to each main flow."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from operator import attrgetter, itemgetter

from app.advisory.policies.advice import orders_of
from app.advisory.policies.periods import freight
from app.advisory.policies.scope import names_of
from app.advisory.policies.service import Consultation, show_decision
from app.kit.times import iso
from engine.carrier import supplies
from engine.carrier.network import Network
from engine.desk.projection import move_cost
from engine.models import get_model
from engine.models.flow.problem import Demand
from engine.sources.advice import Haul, Lift, Move, Supply
from engine.sources.fitting import Piece, itinerary_of
from engine.sources.source import Json

MOST_FLOWS = 24  # of a steady week, where each takes a search for its route


def brief(asked: Consultation) -> Json:
    shown, network = show_decision(asked), asked.network
    orders = [_order(piece, network, asked.now) for piece in orders_of(asked.counsel)]
    flows = list(_flows(asked, network))
    rows = [*orders, *flows, *shown["prices"], *shown["differences"]]
    codes = (row[end] for row in rows for end in ("origin", "destination") if row[end])
    return {**shown, "orders": orders, "flows": flows, "names": names_of(codes, network)}


def _order(piece: Piece, network: Network, now: int) -> Json:
    advice, vessels = piece.advice, []
    match advice:
        case Supply():
            kind, origin, destination, time = str(advice.kind), advice.location, None, advice.available
            box_cost = supplies.Supply(advice.kind, origin, advice.equipment).cost(network)
        case Haul():
            kind, origin, destination, time = "haul", advice.origin, advice.destination, now
            box_cost = supplies.Supply("haul", origin, advice.equipment, advice.destination).cost(network)
        case Move() | Lift():
            rides = network.rides(itinerary_of(advice))
            assert rides, "advice is fitted to the network that it is shown with"
            first, last = network.calls[rides[0][0]], network.calls[rides[-1][1]]
            kind, origin, destination, time = "move", first.location, last.location, first.departure
            vessels = [network.calls[load].vessel for load, _ in rides]
            box_cost = move_cost(network, itinerary_of(advice), advice.equipment)
    return {
        "kind": kind,
        "origin": origin,
        "destination": destination,
        "equipment": advice.equipment,
        "containers": advice.containers,
        "time": iso(time),
        "vessels": vessels,
        "cost": None if box_cost is None else round(box_cost * advice.containers, 2),
        "plan_value": None if piece.plan_value is None else round(piece.plan_value, 2) + 0.0,
    }


def _flows(asked: Consultation, network: Network) -> Iterator[Json]:
    basis, model = asked.basis, asked.policy.model
    if basis is None:
        return

    def decide(state: Json) -> Json:
        return get_model(model).decide(asked.policy, asked.state | state)

    if model in ("leg", "network"):
        yield from _in_slots(basis.anchor, "class" if model == "leg" else "product", decide, network)
    elif model == "depot":
        for name, (destination, cargo_class) in basis.anchor["loads"].items():
            cargo = {"origin": basis.request.location, "destination": destination, "class": cargo_class}
            taken = decide({"requests": {name: 1}})["accept"][name]
            yield _flow(cargo | {"equipment": basis.request.equipment}, None if taken else "boxes_kept")
    elif model == "flow":
        yield from _in_a_steady_week(basis.problem.demand, decide)


def _in_a_steady_week(demand: list[Demand], decide: Callable[[Json], Json]) -> Iterator[Json]:
    """The model has a row for each band of rates, and a flow is all those of one lane and type."""
    bands = defaultdict(list)
    for row in sorted(demand, key=attrgetter("rate")):
        bands[row.origin, row.destination, row.equipment].append(row)
    for rows in sorted(bands.values(), key=lambda rows: -sum(row.containers for row in rows))[:MOST_FLOWS]:
        cheapest, dearest = (
            rows[end].model_dump(exclude={"containers"}, exclude_none=True) for end in (0, -1)
        )
        action = decide(cheapest)
        flow = _flow(cheapest, action["reason"], rows[0].rate, (action["economics"] or {}).get("floor"))
        if action["reason"] and not decide(dearest)["reason"]:
            flow["takes"] = "some"
        yield flow | {"top_rate": rows[-1].rate}


def _in_slots(anchor: Json, key: str, decide: Callable[[Json], Json], network: Network) -> Iterator[Json]:
    """The model has a product for each band of a flow's rates, and counts margins per slot."""
    bands = defaultdict(list)
    for name, booking in anchor["bookings"].items():
        bands[booking["itinerary"], booking["equipment"], booking["class"]].append(name)
    for (itinerary, *_), names in bands.items():
        actions = sorted((decide({key: name}) for name in names), key=itemgetter("rate"))
        lowest, highest, booking = actions[0], actions[-1], anchor["bookings"][names[0]]
        rate, floor, top_rate = (
            None if margin is None else freight(anchor, names[0], margin)
            for margin in (lowest["rate"], lowest["floor"], highest["rate"])
        )
        if rides := network.rides(itinerary):
            flow = _flow(booking, lowest["reason"], rate, floor)
            if lowest["reason"] and not highest["reason"]:
                flow["takes"] = "some"
            yield flow | {"top_rate": top_rate, "departure": iso(network.calls[rides[0][0]].departure)}


def _flow(cargo: Json, reason: str | None, rate: float | None = None, floor: float | None = None) -> Json:
    return {
        **{name: cargo.get(name) for name in ("origin", "destination", "equipment", "class")},
        "departure": None,
        "takes": "none" if reason else "all",
        "reason": reason,
        "rate": rate,
        "top_rate": rate,
        "floor": floor,
    }
