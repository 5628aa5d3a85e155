"""Make a roll plan from a snapshot, without the ledger's lock."""

from collections import Counter
from collections.abc import Sequence
from functools import partial

import db.rolls
from app.core.context import Context
from app.core.ledger.txn import Txn
from app.kit.ids import new_id
from app.kit.problems import Problem
from app.kit.times import iso, iso_or_none
from app.operations.rolls import trouble
from app.operations.rolls.schemas import RollRequest
from app.operations.rolls.trouble import Candidate
from app.operations.tables.effects import excess_json
from app.sales.orders.answers import Json, itinerary_json
from engine.base.clock import DAY
from engine.carrier.naming import leg_name, sailing_name
from engine.carrier.network import Network
from engine.carrier.overfill import excess
from engine.carrier.position import Position
from engine.rolls.planner import Part, plan_rolls


def propose(context: Context, asked: RollRequest) -> tuple[Json, Json]:
    """What is shown of the plan, and its steps. Blocks."""
    with context.database.read() as connection:
        view = context.ledger.view(connection)
        network, position, now = view.network, view.position, view.now
        if asked.vessel is not None and all(row.vessel != asked.vessel for row in network.tables.vessels):
            mend = "Use a name from the `vessels` table."
            raise Problem(422, "unknown_vessel", f"There is no vessel {asked.vessel!r}.", "vessel", mend)
        if asked.leg is not None and asked.leg not in network.call_index:
            mend = "Choose a leg that is still to sail."
            raise Problem(422, "unknown_call", f"There is no leg {asked.leg!r}.", "leg", mend)
        candidates, legs = trouble.find(connection, position, asked, now)
    bid_prices = partial(view.desk.bid_prices, now=now, rolling=True) if view.plan else None
    consignments = [candidate.consignment for candidate in candidates]
    found = plan_rolls(
        position, consignments, legs, now, bid_prices, asked.max_delay_days, asked.split, asked.firm
    )
    changed = [
        (candidate, sorted(parts, key=partial(_precedence, candidate)))
        for candidate, parts in zip(candidates, found.parts, strict=True)
        if any(_action(candidate, part) != "stay" for part in parts)
    ]
    names = {name for pair in changed for name in _itineraries(*pair)}
    steps = {
        "firm": asked.firm,
        "legs": {network.calls[leg].call: leg_state(position, leg) for leg in legs},
        "itineraries": {name: itinerary_state(network, name, now) for name in sorted(names)},
        "subjects": [_step(*pair) for pair in changed],
        # For saying what has changed, once the schedule no longer has it.
        "names": {network.calls[leg].call: leg_name(network, leg) for leg in legs}
        | {name: sailing_name(network, trip) for name in names if (trip := network.itinerary(name))},
    }
    rolls = [_roll(network, candidate, parts) for candidate, parts in changed if candidate.booking]
    moved = Counter[str]()
    for part in (part for roll in rolls for part in roll["parts"]):
        moved[part["action"]] += part["containers"]
    bill = network.extra.cost(position.expected).sum()
    for candidate, parts in changed:
        view.swap(candidate.consignment.holds, [hold for part in parts for _, hold in part.holds])
    left = {leg: over for leg, over in excess(position, now, asked.firm).items() if leg in legs}
    shown = {
        "optimal": found.optimal,
        "currency": context.settings.currency,
        "cost": round(sum(part["cost"] for roll in rolls for part in roll["parts"]), 2),
        "extra_slot_cost": round(float(network.extra.cost(position.expected).sum() - bill), 2),
        "containers_rolled": moved["roll"],
        "containers_unplaced": moved["unplaced"],
        "rolls": rolls,
        "cuts": [_cut(candidate, parts) for candidate, parts in changed if not candidate.booking],
        "still_overfilled": excess_json(network, left),
        "asked": asked.model_dump(mode="json", exclude_unset=True, warnings=False),
    }
    return shown, steps


def store(txn: Txn, shown: Json, steps: Json) -> Json:
    row = {"id": new_id("roll"), "status": "proposed", "created_at": txn.now, "applied_at": None}
    row |= {"seq": txn.seq + 1, "shown": shown, "steps": steps}
    txn.insert(db.rolls.roll_plans, row)
    return announce(txn, row)


def announce(txn: Txn, row: Json) -> Json:
    answer = plan_json(row)
    summary = {name: value for name, value in answer.items() if not isinstance(value, list | dict)}
    txn.record(f"roll_plan.{row['status']}", row["id"], summary)
    return answer


def plan_json(row: Json) -> Json:
    dates = {"created_at": iso(row["created_at"]), "applied_at": iso_or_none(row["applied_at"])}
    return {"id": row["id"], "status": row["status"], **dates, **row["shown"]}


def leg_state(position: Position, leg: int) -> list[float]:
    """What made the leg overfilled. No limit is given as -1."""
    network = position.network
    figures = (*position.booked[leg], *network.capacity[leg], *network.most_booked[leg])
    return [round(float(figure), 3) if figure < float("inf") else -1 for figure in figures]


def itinerary_state(network: Network, name: str, now: int) -> Json | None:
    """All that a plan relies on in an itinerary: its times, and whether cargo can still get on or off."""
    itinerary, rides = network.itinerary(name), network.rides(name)
    if rides is None:
        return None
    return {
        "times": itinerary_json(itinerary),
        "connects": network.connects(name),
        "closed": network.closed[network.legs_of(name)].tolist(),
        "passed": [[bool(t[load] <= now) for t in (network.cutoff, network.departure)] for load, _ in rides],
    }


def _action(candidate: Candidate, part: Part) -> str:
    if part.itinerary is None:
        return "unplaced"
    sound = candidate.booking is None or candidate.booking.status != "disrupted"
    return "stay" if sound and part.itinerary == candidate.consignment.holds[0].itinerary else "roll"


def _containers(part: Part) -> int:
    return sum(hold.containers for _, hold in part.holds)


def _precedence(candidate: Candidate, part: Part) -> tuple[int, int]:
    """The first part keeps the booking's id."""
    return ("stay", "roll", "unplaced").index(_action(candidate, part)), -_containers(part)


def _itineraries(candidate: Candidate, parts: Sequence[Part]) -> set[str]:
    return {candidate.consignment.holds[0].itinerary, *(part.holds[0][1].itinerary for part in parts)} - {""}


def _step(candidate: Candidate, parts: Sequence[Part]) -> Json:
    booking, holds = candidate.booking, list(candidate.consignment.holds)
    lines = trouble.line_numbers(booking, holds) if booking else [0]
    return {
        "id": candidate.subject,
        "version": booking.version if booking else None,
        "held": [hold for hold in holds if hold.itinerary],
        "cause": candidate.cause,
        "parts": [
            {"action": _action(candidate, part), "holds": [[lines[n], hold] for n, hold in part.holds]}
            for part in parts
        ],
    }


def _roll(network: Network, candidate: Candidate, parts: Sequence[Part]) -> Json:
    booking, consignment = candidate.booking, candidate.consignment
    assert booking is not None
    shown = []
    for number, part in enumerate(parts):
        itinerary = network.itinerary(part.itinerary) if part.itinerary else None
        cargo = Counter[tuple[str, str]]()
        for _, hold in part.holds:
            cargo[hold.equipment, hold.in_place_of] += hold.containers
        shown.append(
            {
                "action": _action(candidate, part),
                "booking": None if number else candidate.subject,
                "containers": cargo.total(),
                "cargo": [
                    {"equipment": code, "containers": count} | ({"in_place_of": asked} if asked else {})
                    for (code, asked), count in cargo.items()
                ],
                "itinerary": itinerary_json(itinerary),
                "delay_days": round((itinerary.arrival - consignment.promised) / DAY, 2)
                if itinerary
                else None,
                "cost": round(part.cost, 2),
            }
        )
    return {
        "booking": candidate.subject,
        "reference": booking.reference,
        "account": booking.account,
        "customer": booking.customer,
        "contract": booking.contract,
        "cancel_rate": round(consignment.cancel_rate, 4),
        "cause": candidate.cause,
        "was": trouble.as_booked(booking),
        "parts": shown,
    }


def _cut(candidate: Candidate, parts: Sequence[Part]) -> Json:
    hold, lost = candidate.consignment.holds[0], _containers(parts[-1])
    return {"id": candidate.subject, "kind": hold.kind, "containers": lost, "left": hold.containers - lost}
