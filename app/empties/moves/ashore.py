"""What hauls and supply orders share: when they fall due, their limits, and how counts bear on them."""

from collections.abc import Collection, Sequence
from datetime import datetime

from app.core.ledger.txn import Txn
from app.kit import times
from app.kit.problems import Problem
from engine.base.clock import DAY
from engine.carrier.holds import Hold
from engine.carrier.supplies import Supply
from engine.desk.supplies import spare_boxes

Counted = Collection[tuple[str, str, int]]  # the location, equipment and time of each new count


def due_time(txn: Txn, supply: Supply, asked: datetime | None, field: str) -> int:
    network = txn.network
    time = txn.now if asked is None else times.parse(asked, network.locations[supply.location].timezone)
    if time <= txn.now - DAY:  # today's date means now
        mend = "Leave it out for now. What has already happened belongs in a stock count."
        raise Problem(422, "in_the_past", f"{times.iso(time)} has passed.", field, mend)
    if time > network.call_times.max(initial=txn.now):
        mend = "Give an earlier time, or extend the schedule."
        raise Problem(422, "beyond_schedule", "The schedule ends before then.", field, mend)
    return after_counts(txn, supply, time)


def after_counts(txn: Txn, supply: Supply, time: int) -> int:
    """A count that is dated ahead cannot include boxes that are ordered after it was entered."""
    network = txn.network
    places = [network.location_index[code] for code in (supply.location, supply.destination) if code]
    counted_at = txn.position.counted_at[places, network.equipment_index[supply.equipment]]
    return max(time, txn.now, int(counted_at.max()))


def refusal(txn: Txn, supply: Supply, count: int, time: int) -> Problem | None:
    """Why so many cannot be ordered, with the most that can as its `available`."""
    kind, place, equipment, destination = supply
    position, limits = txn.position, []
    if kind != "repair" and supply.cost(txn.network) is None:
        return _not_offered(supply)
    if kind == "repair":
        left: float = position.damaged(place, equipment)
        detail = f"{place} has {left} damaged {equipment} to repair, not {count}."
        limits.append((left, "too_few_damaged", detail, "Repair fewer, or enter a new stock count."))
    else:
        if kind == "lease":
            left, limit = position.leasable(place, equipment, time), f"`lease_limit` at {place}"
        elif kind == "off_hire":
            left = position.supplies.off_hires_left(place, equipment, time)
            limit = f"`off_hire_limit` at {place}"
        else:
            left = position.supplies.hauls_left(place, destination, time)
            limit = f"`weekly_limit` from {place} to {destination}"
        detail = f"{left:g} of the {limit} is left in that week, not {count}."
        limits.append((left, f"over_{kind}_limit", detail, "Order fewer, or spread them over several weeks."))
    if kind in ("off_hire", "haul"):
        left = spare_boxes(position, place, equipment, time)
        detail = f"{place} can spare {left} more of {equipment} then, not {count}."
        limits.append((left, "no_equipment", detail, "Order fewer, or enter a new stock count."))
    left, code, detail, mend = min(limits)
    return Problem(409, code, detail, "containers", mend, available=int(left)) if count > left else None


def _not_offered(supply: Supply) -> Problem:
    kind, place, equipment, destination = supply
    if kind == "haul":
        mend = "Add it to the `hauls` table, or name the calls of a vessel."
        return Problem(409, "no_haul", f"No haul leads from {place} to {destination}.", "destination", mend)
    verb, cost = ("leased", "a `lease_cost`") if kind == "lease" else ("handed back", "an `off_hire_cost`")
    mend = f"Give the location {cost}, or move empties {'there' if kind == 'lease' else 'away'}."
    return Problem(409, f"no_{kind}", f"No {equipment} can be {verb} at {place}.", "location", mend)


def require_withdrawable(txn: Txn, holds: Sequence[Hold], confirm: bool, mend: str) -> None:
    """Refuse to undo what a count includes, or to take away boxes that others count on."""
    network = txn.network
    holds = [hold for hold in holds if (hold.location, hold.equipment) in network.depots]
    for hold in holds:
        depot = network.location_index[hold.location], network.equipment_index[hold.equipment]
        if not hold.boxes or hold.booked_at < txn.position.counted_at[depot]:
            raise Problem(409, "already_counted", "A later stock count already includes this.", mend=mend)
    for hold in () if confirm else holds:
        require_unpromised(txn, hold.location, hold.equipment, hold.booked_at, hold.boxes)


def require_unpromised(txn: Txn, location: str, equipment: str, time: int, boxes: int) -> None:
    """Refuse to withdraw boxes, due at a depot at a time, that bookings or moves count on."""
    promised = boxes - txn.position.available(location, equipment, max(time, txn.now))
    if promised > 0:
        detail = f"{promised} of these boxes are promised to bookings or moves from {location}."
        mend = "Order others in their place first, or go ahead and leave the depot short."
        raise Problem(409, "boxes_promised", detail, "confirm", mend, promised=promised)


def absorbed(holds: Sequence[Hold], counted: Counted) -> list[Hold] | None:
    """The holds, if a new count includes one that was due at its very second, as under a fixed clock.

    The position cannot tell which of the two came first, and takes an order to follow the count.
    """

    def included(hold: Hold) -> Hold:
        if (hold.location, hold.equipment, hold.booked_at) not in counted:
            return hold
        # The others keep their second, which decides the week whose limit they use.
        return hold._replace(booked_at=hold.booked_at - 1) if hold.containers else hold._replace(boxes=0)

    after = [included(hold) for hold in holds]
    return None if after == list(holds) else after
