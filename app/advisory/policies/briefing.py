"""What a policy says to do now: its orders by place and date, and its answer to each main flow."""

from collections.abc import Callable, Iterator

from app.advisory.policies.advice import orders_of
from app.advisory.policies.scope import names_of
from app.advisory.policies.service import Consultation, show_decision
from app.kit.times import iso
from engine.carrier.network import Network
from engine.models import get_model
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
        case Haul():
            kind, origin, destination, time = "haul", advice.origin, advice.destination, now
        case Move() | Lift():
            rides = network.rides(itinerary_of(advice))
            assert rides, "advice is fitted to the network that it is shown with"
            first, last = network.calls[rides[0][0]], network.calls[rides[-1][1]]
            kind, origin, destination, time = "move", first.location, last.location, first.departure
            vessels = [network.calls[load].vessel for load, _ in rides]
    return {
        "kind": kind,
        "origin": origin,
        "destination": destination,
        "equipment": advice.equipment,
        "containers": advice.containers,
        "time": iso(time),
        "vessels": vessels,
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
        for row in sorted(basis.problem.demand, key=lambda row: -row.containers)[:MOST_FLOWS]:
            cargo = row.model_dump(exclude={"containers"}, exclude_none=True)
            action = decide(cargo)
            yield _flow(cargo, action["reason"], row.rate, (action["economics"] or {}).get("floor"))


def _in_slots(anchor: Json, key: str, decide: Callable[[Json], Json], network: Network) -> Iterator[Json]:
    """The model's figures are margins per slot. A planner's are freight per container."""
    for name, booking in anchor["bookings"].items():
        action, slots = decide({key: name}), booking["teu"] / anchor["slot_teu"]
        rate, floor = (
            None if margin is None else margin * slots + booking["cost"]
            for margin in (action["rate"], action["floor"])
        )
        if rides := network.rides(booking["itinerary"]):
            departure = iso(network.calls[rides[0][0]].departure)
            yield _flow(booking, action["reason"], rate, floor) | {"departure": departure}


def _flow(cargo: Json, reason: str | None, rate: float | None = None, floor: float | None = None) -> Json:
    return {
        **{name: cargo.get(name) for name in ("origin", "destination", "equipment", "class")},
        "departure": None,
        "accept": reason is None,
        "reason": reason,
        "rate": None if rate is None else round(rate, 2) + 0.0,
        "floor": None if floor is None else round(floor, 2) + 0.0,
    }
