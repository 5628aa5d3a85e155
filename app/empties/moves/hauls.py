"""How a haul differs from a move on a vessel. It keeps the times and cost at which it was ordered."""

from app.core.ledger.txn import Txn
from app.empties.moves import ashore
from app.kit.problems import Problem
from db.moves import Move
from engine.carrier.holds import Hold
from engine.carrier.network import Network
from engine.carrier.orders import Itinerary, Ride
from engine.carrier.supplies import Supply


def trip(network: Network, haul: Supply, departure: int) -> Itinerary:
    """Names are empty and not null, since released clients read them as text."""
    arrival = haul.holds(network, 1, departure)[-1].booked_at
    ride = Ride("", None, haul.location, haul.destination, departure, arrival, "", "")
    return Itinerary("", departure, arrival, (ride,))


def require_cancellable(txn: Txn, row: Move, confirm: bool) -> None:
    """Nothing says when a truck has left, so only a count at either end closes the matter."""
    _require_open(row)
    mend = "Complete it with the count that was loaded, which may be 0."
    ashore.require_withdrawable(txn, txn.holds_of(row.id), confirm, mend)


def completed_holds(txn: Txn, row: Move, containers: int) -> list[Hold]:
    _require_open(row)
    taken, delivered = txn.holds_of(row.id)
    if containers > row.containers and taken.booked_at > txn.now:
        haul = Supply("haul", row.origin, row.equipment, row.destination)
        if problem := ashore.refusal(txn, haul, containers - row.containers, taken.booked_at):
            raise problem
    # An end that has no boxes is already in a count.
    return [
        taken._replace(boxes=-containers if taken.boxes else 0, sent=containers),
        delivered._replace(boxes=containers if delivered.boxes else 0),
    ]


def _require_open(row: Move) -> None:
    if row.status != "ordered":
        mend = "Order a new move, or correct the stock with a count."
        raise Problem(409, "move_closed", f"The move is {row.status}.", mend=mend)
