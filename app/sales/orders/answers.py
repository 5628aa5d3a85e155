"""Decisions as JSON, and what of them an agent may see."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Protocol

from app.core.keys.roles import Principal
from app.kit.rounding import to_four
from app.kit.settings import Settings
from app.kit.times import iso
from engine.carrier.network import Network
from engine.carrier.orders import Decision, Given, Itinerary
from engine.plan.result import Plan

Json = dict[str, Any]

# What an agent gets is named, so that a new field stays private until it is added here.
_FOR_AGENTS = frozenset(
    {
        *("decision", "reason", "currency", "freight", "itinerary", "alternatives", "plan"),
        *("id", "version", "status", "mode", "account", "customer", "reference", "origin", "destination"),
        *("ready", "arrive_by", "class", "cargo", "containers", "disruption", "events", "quote", "contract"),
        *("referral", "amended_rates", "substitutes", "refusal"),
        *("fee", "charges", "exchange", "home_freight"),
        *("requested_at", "updated_at", "cancelled_at", "afloat", "rolled", "split_from", "actuals"),
    }
)


class Planned(Protocol):
    now: int

    @property
    def plan(self) -> Plan | None: ...
    @property
    def plan_id(self) -> str | None: ...


def itinerary_json(itinerary: Itinerary | None) -> Json | None:
    return None if itinerary is None else sailing_json(itinerary)


@lru_cache(maxsize=16384)
def sailing_json(itinerary: Itinerary) -> Json:
    """The result is shared: do not modify it."""
    rides = [
        {
            "vessel": ride.vessel,
            "voyage": ride.voyage,
            "origin": ride.origin,
            "destination": ride.destination,
            "departure": iso(ride.departure),
            "arrival": iso(ride.arrival),
        }
        for ride in itinerary.rides
    ]
    return {
        "id": itinerary.id,
        "departure": rides[0]["departure"],
        "arrival": rides[-1]["arrival"],
        "rides": rides,
    }


def leg_json(network: Network, leg: int) -> Json:
    call = network.calls[leg]
    return {
        "id": call.call,
        "vessel": call.vessel,
        "origin": call.location,
        "destination": network.calls[leg + 1].location,
        "departure": iso(call.departure),
    }


def economics_json(decision: Decision) -> Json | None:
    if decision.economics is None:
        return None
    handling, slot, box, credit, floor = map(float, decision.economics)
    return {  # adding zero turns -0.0 into 0.0
        "handling_cost": to_four(handling) + 0.0,
        "slot_cost": to_four(slot) + 0.0,
        "box_cost": to_four(box) + 0.0,
        "credit": to_four(credit) + 0.0,
        "floor": to_four(floor) + 0.0,
    }


def substitutes_json(given: Sequence[Sequence[Given]]) -> Json:
    """The field `substitutes`, or none."""
    found = [
        {"line": number, "equipment": box.equipment, "containers": box.containers}
        for number, line in enumerate(given)
        for box in line
        if box.substitute
    ]
    return {"substitutes": found} if found else {}


def verdict_json(decision: Decision) -> Json:
    answer: Json = {
        "decision": "accept" if decision.accepted else "reject",
        "reason": decision.reason,
        "itinerary": itinerary_json(decision.itinerary),
        "economics": economics_json(decision),
    }
    return answer | substitutes_json(decision.given) if decision.given else answer


def decision_json(decision: Decision, source: Planned, settings: Settings) -> Json:
    answer = verdict_json(decision)
    answer["currency"] = settings.currency
    answer["freight"] = to_four(float(decision.freight))
    answer["alternatives"] = alternatives = []
    for offer in decision.alternatives:
        shown = {
            "itinerary": sailing_json(offer.itinerary),
            "rates": [to_four(float(r)) for r in offer.rates],
        }
        alternatives.append(shown | substitutes_json(offer.given) if offer.given else shown)
    answer["plan"] = plan_json(decision, source, settings)
    return answer


def plan_json(decision: Decision, source: Planned, settings: Settings) -> Json:
    stale = source.plan is None or settings.is_stale(source.plan.made_at, source.now)
    return {"id": source.plan_id, "stale": stale, "basis": decision.basis}


def shown_to(principal: Principal, answer: Json) -> Json:
    """A decision or a booking, without the floor or any part of it if the caller is an agent."""
    if principal.role != "agent":
        return answer
    shown = {name: value for name, value in answer.items() if name in _FOR_AGENTS}
    if "cargo" in shown:
        shown["cargo"] = [{k: v for k, v in line.items() if k != "leased"} for line in shown["cargo"]]
    if shown.get("mode") == "record" and shown["status"] != "rejected":
        shown.update(decision="accept", reason=None)  # the advice is the carrier's own business
        shown.pop("refusal", None)
    return shown
