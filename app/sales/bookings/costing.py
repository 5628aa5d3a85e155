"""The costs that a booking keeps from each decision on it."""

from collections.abc import Sequence
from dataclasses import replace

from app.core.earnings import costs as costing
from app.core.earnings.decided import with_advice, with_override
from app.core.ledger.txn import Txn
from app.sales.orders.answers import economics_json, verdict_json
from app.sales.orders.schemas import Shipment, Terms
from db.bookings import BookedLine, Booking, Costs
from engine.carrier.orders import Decision


def decided(
    txn: Txn, terms: Terms, advice: Decision, outcome: Decision, cargo: Sequence[BookedLine]
) -> Costs:
    """Of a new booking, or of one that is decided afresh."""
    # Recorded cargo that no itinerary can carry was not refused by the carrier, so it owes no `reject_cost`.
    costs = Costs() if _was_taken(terms) and not outcome.accepted else _priced(txn, outcome, cargo)
    return _judged(txn, costs, terms, advice, outcome, cargo)


def redecided(was: Booking, now: Booking) -> Booking:
    """A booking that is decided afresh on the sailing that it was rolled to has still been rolled."""
    if not (was.costs and now.costs):
        return now
    each = now.costs.each
    if now.details.rolled:
        owed = {costing.types_of(key)[0]: lines.get("rolling", 0.0) for key, lines in was.costs.each.items()}
        each = {
            key: lines | {"rolling": owed.get(costing.types_of(key)[0], 0.0)} for key, lines in each.items()
        }
    return replace(now, costs=replace(now.costs, each=each, short_shipped=was.costs.short_shipped))


def increased(
    txn: Txn,
    booking: Booking,
    terms: Terms,
    advice: Decision,
    outcome: Decision,
    added: Sequence[BookedLine],
) -> Costs:
    """`booking` has its new cargo, and the decision is on what was `added`."""
    costs = costing.increased(booking.costs or Costs(), booking.cargo, _priced(txn, outcome, added), added)
    return _judged(txn, costs, terms, advice, outcome, added)


def _was_taken(terms: Terms) -> bool:
    """By the carrier, elsewhere."""
    return terms.mode == "record" and not (isinstance(terms, Shipment) and terms.refused)


def _priced(txn: Txn, outcome: Decision, cargo: Sequence[BookedLine]) -> Costs:
    if outcome.accepted and outcome.itinerary:
        return costing.of_cargo(txn.network, outcome.itinerary.id, cargo, economics_json(outcome))
    return costing.of_refusal(txn.network, outcome.cargo_class, cargo)


def _judged(
    txn: Txn,
    costs: Costs,
    terms: Terms,
    advice: Decision,
    outcome: Decision,
    cargo: Sequence[BookedLine],
) -> Costs:
    freight = round(float(outcome.freight), 4)
    if terms.override and outcome.accepted and outcome.economics:
        containers, floor = sum(line.containers for line in cargo), round(float(outcome.economics.floor), 4)
        costs = with_override(costs, txn.actor, txn.now, terms.override.reason, containers, freight, floor)
    if terms.mode == "record":
        costs = with_advice(costs, _was_taken(terms), verdict_json(advice), freight)
    return costs
