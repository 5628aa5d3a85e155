"""The empties that the demo carrier has been sending back each week. All invented."""

from app.core.ledger.txn import Txn
from app.empties.moves import service
from app.empties.moves.schemas import MoveOrder

# Origin, destination, equipment, and boxes a week.
WEEKLY_MOVES = (
    ("USLAX", "CNSHA", "45G1", 170),
    ("USLAX", "CNSHA", "42G1", 18),
    ("USLAX", "CNSHA", "22G1", 60),
    ("USLAX", "CNNGB", "45G1", 150),
    ("USLAX", "CNNGB", "22G1", 45),
    ("USOAK", "KRPUS", "45G1", 35),
    ("USCHI", "USLAX", "45G1", 40),
    ("TWKHH", "VNHPH", "45G1", 45),
    ("KRPUS", "CNTAO", "45G1", 30),
)


def order_empties(txn: Txn, until: int) -> list[str]:
    """Order them on each sailing from the transaction's time to `until`, and give their ids."""
    network, ids = txn.network, []
    for load in ((network.departure > txn.now) & (network.departure <= until)).nonzero()[0].tolist():
        for origin, destination, equipment, containers in WEEKLY_MOVES:
            later = network.calls[load + 1 : network.last_call[load] + 1]
            discharge = next((call for call in later if call.location == destination), None)
            if network.calls[load].location == origin and discharge:
                calls = {"load_call": network.calls[load].call, "discharge_call": discharge.call}
                move = MoveOrder.model_validate({**calls, "equipment": equipment, "containers": containers})
                ids.append(service.order(txn, move)["id"])
    return ids


def complete_empties(txn: Txn, ids: list[str]) -> None:
    for move_id in ids:
        service.complete(txn, move_id, None)
