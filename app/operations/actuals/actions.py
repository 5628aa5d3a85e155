"""What can still be done with a booking. Each answer comes from the check that the write itself makes."""

from collections.abc import Callable
from functools import partial

from app.core.keys.roles import Principal
from app.core.ledger.ledger import View
from app.kit.problems import Problem
from app.operations.actuals.service import KINDS, require_recordable
from app.sales.bookings.answers import booking_json
from app.sales.bookings.service import require_open, require_unsailed, with_fee
from app.sales.orders.answers import Json
from db.bookings import Booking


def actions_json(view: View, booking: Booking, principal: Principal, referral: str | None) -> Json:
    def require_changeable() -> None:
        require_open(booking)
        require_unsailed(view, booking)

    checks: dict[str, Callable[[], None]] = {}
    if principal.role != "viewer":
        checks["amend"] = require_changeable
        checks["relabel"] = partial(require_open, booking)
        checks["cancel"] = (lambda: None) if booking.status == "referred" else require_changeable
    if principal.role in ("system", "planner"):
        checks |= {kind: partial(require_recordable, view.network, booking, kind, view.now) for kind in KINDS}
    allowed, barred = [], {}
    for action, check in checks.items():
        try:
            check()
            allowed.append(action)
        except Problem as problem:
            barred[action] = {"code": problem.code, "detail": problem.detail}
    fee = None
    if "cancel" in allowed:
        owing = booking if booking.status == "referred" else with_fee(booking, view.network, view.now)
        fee = booking_json(owing, view.network)["fee"]
    return {"allowed": allowed, "barred": barred, "cancel_fee": fee, "waiting_referral": referral}
