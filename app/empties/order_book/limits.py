"""The most boxes that an order can have now, so that a screen offers none that must fail."""

from bisect import bisect_left

from app.core.ledger.ledger import View
from app.empties.moves.ashore import after_counts
from app.kit.schemas import MAX_CONTAINERS
from engine.carrier.orders import Itinerary
from engine.carrier.supplies import Supply
from engine.desk.lifts import move_hold
from engine.desk.supplies import most_orderable


def by_sea(
    view: View, sailing: Itinerary, equipment: str, wanted: int = MAX_CONTAINERS
) -> tuple[int, str | None]:
    """With `stock` or `space`, if that is fewer than are wanted."""

    def overfills(containers: int) -> bool:
        return not view.position.fits(move_hold(view.network, sailing.id, equipment, containers, view.now))

    most = min(wanted, view.position.available(sailing.rides[0].origin, equipment, sailing.departure))
    if most and overfills(most):
        return bisect_left(range(1, most), True, key=overfills), "space"
    return most, "stock" if most < wanted else None


def ashore(view: View, supply: Supply, time: int, wanted: int = MAX_CONTAINERS) -> tuple[int, str | None]:
    """With `not_offered`, `damaged`, `weekly_limit` or `stock`, if that is fewer than are wanted."""
    if supply.kind != "repair" and supply.cost(view.network) is None:
        return 0, "not_offered"
    time = after_counts(view, supply, time)
    most = int(min(most_orderable(view.position, supply, time), wanted))
    if most == wanted:
        return most, None
    if supply.kind in ("repair", "lease"):
        return most, "damaged" if supply.kind == "repair" else "weekly_limit"
    if supply.kind == "haul":
        left = view.position.supplies.hauls_left(supply.location, supply.destination, time)
    else:
        left = view.position.supplies.off_hires_left(supply.location, supply.equipment, time)
    return most, "weekly_limit" if most == left else "stock"
