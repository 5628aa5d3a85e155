"""A load can be tied to the effect that its dry run showed, since bookings go on between the two."""

from collections.abc import Callable
from typing import Any

from app.core.ledger.txn import Txn
from app.kit import etags
from app.kit.problems import Problem

Report = dict[str, Any]

_HOLDERS = ("disrupted", "missed_connections", "retimed", "on_overfilled_legs")
_CONFIRMED_WARNINGS = ("in_use", "reopens_bookings", "older_export")


def guarded(
    write: Callable[[Txn], Report], expected: str | None, basis: object = None
) -> Callable[[Txn], Report]:
    """`basis` is whatever else decides what is loaded, such as the mappings."""

    def guard(txn: Txn) -> Report:
        report = write(txn)
        effect = _digest(report, basis)
        if expected not in (None, effect):
            detail = "The change would no longer do what its dry run showed; nothing was loaded."
            raise Problem(409, "effect_changed", detail, "expect", "Check it again.")
        return report | {"effect": effect}

    return guard


def _digest(report: Report, basis: object) -> str:
    counts = [(name, n["added"], n["changed"], n["removed"]) for name, n in report["tables"].items()]
    holders = [sorted(holder["id"] for holder in report[kind]) for kind in _HOLDERS]
    followed = sorted((each["reference"], each["change"]) for each in report.get("bookings_changed", ()))
    warned = sorted(each["detail"] for each in report["warnings"] if each["code"] in _CONFIRMED_WARNINGS)
    entered = report["bookings_entered"], report["moves_entered"]
    return etags.of([counts, holders, followed, warned, entered, basis]).strip('"')
