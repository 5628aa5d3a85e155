"""The sailings, lanes, depots, types and dates that a policy covers."""

from collections.abc import Iterable

from app.advisory.policies.periods import Solved
from app.kit.times import iso
from engine.carrier.network import Network
from engine.sources.source import Json


def scope_of(solved: Solved, starts: list[int] | None, network: Network) -> Json:
    request, problem, anchor = solved.request, solved.problem, solved.anchor
    legs: list[str] = []
    services: list[str] = []
    depots: list[str] = []
    cargo: list[tuple[str, str, str]] = []  # origin, destination and type
    match solved.model:
        case "leg" | "network":
            legs = list(anchor["slots"])
            cargo = [(b["origin"], b["destination"], b["equipment"]) for b in anchor["bookings"].values()]
        case "shuttle":
            legs = [name for pair in zip(*anchor["calls"], strict=True) for name in pair]
            depots = [port["name"] for port in problem["ports"]]
            cargo = [(a, b, request.equipment) for a, b in (depots, depots[::-1])]
        case "depot":
            depots = [request.location]
            cargo = [(request.location, to, request.equipment) for to, _ in anchor["loads"].values()]
        case "restock" | "lease":
            depots = [request.location]
        case "intermodal" | "fleet":
            depots = [place["name"] for place in problem.get("depots") or problem["locations"]]
            laden = (lane for lane in problem["lanes"] if lane.get("classes") or lane.get("demand"))
            cargo = [(lane["origin"], lane["destination"], request.equipment) for lane in laden]
        case "listing":
            cargo = [(request.origin, request.destination, request.equipment)]
        case "tariff":
            services, cargo = request.services, [tuple(each[:3]) for each in anchor["products"].values()]
        case "flow":
            services = [service["name"] for service in problem["services"]]
            cargo = [(row["origin"], row["destination"], row["equipment"]) for row in problem["demand"]]
    sailings = [sailing for name in legs if (sailing := _sailing(name, network))]
    lanes = list(dict.fromkeys(each[:2] for each in cargo))
    own_type = getattr(request, "equipment", None)
    ports = [sailing[end] for sailing in sailings for end in ("origin", "destination")]
    return {
        "services": services or sorted({sailing["service"] for sailing in sailings} - {None}),
        "sailings": sailings,
        "lanes": [{"origin": origin, "destination": destination} for origin, destination in lanes],
        "depots": depots,
        "equipment": [own_type] if own_type else sorted({each[2] for each in cargo}),
        "class": getattr(request, "cargo_class", None),
        "start": iso(starts[0]) if starts else None,
        "end": iso(starts[-1]) if starts else None,
        "slot_teu": solved.slot_teu,
        "lot": solved.lot,
        "names": names_of([*ports, *depots, *(code for lane in lanes for code in lane)], network),
    }


def names_of(codes: Iterable[str], network: Network) -> dict[str, str]:
    places = (network.locations.get(code) for code in sorted(set(codes)))
    return {place.code: place.name for place in places if place and place.name}


def _sailing(name: str, network: Network) -> Json | None:
    """None once it has left the live schedule."""
    leg = network.call_index.get(name)
    if leg is None or not network.is_leg[leg]:
        return None
    call = network.calls[leg]
    return {
        "id": name,
        "vessel": call.vessel,
        "service": call.service,
        "voyage": call.voyage,
        "origin": call.location,
        "destination": network.calls[leg + 1].location,
        "departure": iso(call.departure),
    }
