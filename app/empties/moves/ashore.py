"""What hauls and supply orders share: when they fall due, their limits, and how counts bear on them."""

from collections.abc import Collection, Iterator, Sequence
from datetime import datetime

from app.core.ledger.ledger import View
from app.core.ledger.txn import Txn
from app.empties.moves.room import fewer
from app.kit import times
from app.kit.problems import Problem
from engine.base.clock import DAY
from engine.base.words import agreeing, counted, day, figure, when
from engine.carrier.holds import Hold
from engine.carrier.naming import port_name
from engine.carrier.network import Network
from engine.carrier.supplies import Supply
from engine.desk.supplies import spare_boxes

Counted = Collection[tuple[str, str, int]]  # the location, equipment and time of each new count
_LIMITED = {"lease": "leases", "off_hire": "off-hires", "haul": "hauls"}


def due_time(txn: Txn | View, supply: Supply, asked: datetime | None, field: str) -> int:
    network = txn.network
    time = txn.now if asked is None else times.parse(asked, network.locations[supply.location].timezone)
    if time <= txn.now - DAY:  # today's date means now
        mend = "Leave it out for now. What has already happened belongs in a stock count."
        raise Problem(422, "in_the_past", f"{when(time)} has passed.", field, mend)
    if time > network.call_times.max(initial=txn.now):
        mend = "Give an earlier time, or extend the schedule."
        raise Problem(422, "beyond_schedule", "The schedule ends before then.", field, mend)
    return after_counts(txn, supply, time)


def after_counts(txn: Txn | View, supply: Supply, time: int) -> int:
    """A count that is dated ahead cannot include boxes that are ordered after it was entered."""
    network = txn.network
    places = [network.location_index[code] for code in (supply.location, supply.destination) if code]
    counted_at = txn.position.counted_at[places, network.equipment_index[supply.equipment]]
    return max(time, txn.now, int(counted_at.max()))


def refusal(txn: Txn | View, supply: Supply, count: int, time: int) -> Problem | None:
    """Why so many cannot be ordered, with the most that can as its `available`."""
    if supply.kind != "repair" and supply.cost(txn.network) is None:
        return _not_offered(txn.network, supply)
    left, code = min(_limits(txn, supply, time))
    if count <= left:
        return None
    most, place = int(left), port_name(txn.network, supply.location)
    boxes, otherwise = counted(most, f"more {supply.equipment} box"), "enter a new stock count"
    if code == "too_few_damaged":
        cause = f"{place} has {counted(most, f'damaged {supply.equipment} box')} to repair"
    elif code == "no_equipment":
        cause = f"{place} can spare {boxes} on {day(time)}"
    else:
        where = f"at {place}"
        if supply.kind == "haul":
            where = f"from {place} to {port_name(txn.network, supply.destination)}"
        cause = f"The limit on {_LIMITED[supply.kind]} {where} allows {boxes} in the week of {day(time)}"
        otherwise = "spread them over other weeks"
    detail = f"{cause}, not {figure(count)}."
    return Problem(409, code, detail, "containers", fewer(most, otherwise), available=most)


def _limits(txn: Txn | View, supply: Supply, time: int) -> Iterator[tuple[float, str]]:
    """The boxes that each limit allows, with the code of its refusal."""
    position, (kind, place, equipment, destination) = txn.position, supply
    if kind == "repair":
        yield position.damaged(place, equipment), "too_few_damaged"
    elif kind == "lease":
        yield position.leasable(place, equipment, time), "over_lease_limit"
    elif kind == "off_hire":
        yield position.supplies.off_hires_left(place, equipment, time), "over_off_hire_limit"
    else:
        yield position.supplies.hauls_left(place, destination, time), "over_haul_limit"
    if kind in ("off_hire", "haul"):
        yield spare_boxes(position, place, equipment, time), "no_equipment"


def _not_offered(network: Network, supply: Supply) -> Problem:
    kind, place = supply.kind, port_name(network, supply.location)
    if kind == "haul":
        detail = f"No haul leads from {place} to {port_name(network, supply.destination)}."
        mend = "Add it to the `hauls` table, or send the boxes on a vessel."
        return Problem(409, "no_haul", detail, "destination", mend)
    verb, cost = ("leased", "lease_cost") if kind == "lease" else ("handed back", "off_hire_cost")
    mend = f"Fill in the location's `{cost}`, or move empties {'there' if kind == 'lease' else 'away'}."
    return Problem(409, f"no_{kind}", f"No {supply.equipment} can be {verb} at {place}.", "location", mend)


def is_counted(view: Txn | View, holds: Sequence[Hold]) -> bool:
    """Whether a stock count includes any of an order's boxes."""
    places, kinds = view.network.location_index, view.network.equipment_index
    return any(
        not hold.boxes
        or hold.booked_at < view.position.counted_at[places[hold.location], kinds[hold.equipment]]
        for hold in holds
        if (hold.location, hold.equipment) in view.network.depots
    )


def require_withdrawable(txn: Txn, holds: Sequence[Hold], confirm: bool, mend: str) -> None:
    """Refuse to undo what a count includes, or to take away boxes that others count on."""
    holds = [hold for hold in holds if (hold.location, hold.equipment) in txn.network.depots]
    if is_counted(txn, holds):
        raise Problem(409, "already_counted", "A later stock count already includes this.", mend=mend)
    for hold in () if confirm else holds:
        require_unpromised(txn, hold.location, hold.equipment, hold.booked_at, hold.boxes)


def require_unpromised(txn: Txn, location: str, equipment: str, time: int, boxes: int) -> None:
    """Refuse to withdraw boxes, due at a depot at a time, that bookings or moves count on."""
    promised = boxes - txn.position.available(location, equipment, max(time, txn.now))
    if promised > 0:
        detail = (
            f"{figure(promised)} of these boxes {agreeing(promised, 'is', 'are')} promised to bookings or "
            f"moves from {port_name(txn.network, location)}."
        )
        mend = "Order others in their place first, or go ahead and leave the depot short."
        raise Problem(409, "boxes_promised", detail, "confirm", mend, promised=promised)


def absorbed(holds: Sequence[Hold], counts: Counted) -> list[Hold] | None:
    """The holds, if a new count includes one that was due at its very second, as under a fixed clock.

    The position cannot tell which of the two came first, and takes an order to follow the count.
    """

    def included(hold: Hold) -> Hold:
        if (hold.location, hold.equipment, hold.booked_at) not in counts:
            return hold
        # The others keep their second, which decides the week whose limit they use.
        return hold._replace(booked_at=hold.booked_at - 1) if hold.containers else hold._replace(boxes=0)

    after = [included(hold) for hold in holds]
    return None if after == list(holds) else after
