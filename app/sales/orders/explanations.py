"""What `?explain=true` adds to an answer beside `refusal`. `shown_to` keeps all of it from agents."""

from functools import partial
from typing import Annotated

from fastapi import Query

from app.core.keys.roles import Principal
from app.sales.orders.answers import Json, economics_json, leg_json, sailing_json
from app.sales.orders.deals import Deal
from engine.carrier.network import Network
from engine.carrier.orders import Decision, Order
from engine.desk.desk import Desk
from engine.desk.parts import RESOURCES
from engine.desk.remedies import remedy

Explain = Annotated[
    bool,
    Query(
        description="Word a refusal, take the floor apart, and say what would pass. An agent gets the first."
    ),
]


def is_explained(principal: Principal, explain: bool) -> bool:
    """The work is not even done for an agent, who could otherwise time it."""
    return explain and principal.role != "agent"


def explained_economics(network: Network, decision: Decision) -> Json | None:
    economics, parts = economics_json(decision), decision.explanation
    if economics is None or parts is None:
        return economics
    legs = []
    for leg, costs, slots, bill in parts.legs:
        by_resource = dict(zip(RESOURCES, map(_money, costs), strict=True))
        dearest = max(by_resource, key=by_resource.__getitem__)
        binds = dearest if by_resource[dearest] > 0 else None
        legs.append(
            {
                **leg_json(network, leg),
                "binds": binds,
                "slot_cost": _money(sum(costs)),
                "slot_costs": by_resource,
            }
            | ({"extra_slots": round(slots, 4), "extra_slot_cost": _money(bill)} if slots > 1e-6 else {})
        )
    boxes = [
        {name: _money(value) if isinstance(value, float) else value for name, value in box._asdict().items()}
        for box in parts.boxes
    ]
    charges = [{"charge": name, "amount": _money(amount)} for name, amount in parts.charges if _money(amount)]
    return {**economics, "legs": legs, "boxes": boxes, "charges": charges}


def refusal_json(desk: Desk, deal: Deal, order: Order, decision: Decision, now: int) -> Json:
    """Call it before anything is reserved. For an order that passes, both fields are empty."""
    found = remedy(partial(deal.decide, desk, now=now), order, decision) if deal.divisible else None
    full = decision.explanation.full if decision.explanation and decision.reason == "no_space" else ()
    return {
        "full_legs": [
            {**leg_json(desk.network, leg), "binds": RESOURCES[resource]} for leg, resource in full
        ],
        "would_pass": found and {**found._asdict(), "itinerary": sailing_json(found.itinerary)},
    }


def _money(amount: float) -> float:
    return round(amount, 4) + 0.0  # adding zero turns -0.0 into 0.0
