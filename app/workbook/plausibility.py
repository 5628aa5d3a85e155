"""Rows of cargo whose figures are allowed, but can hardly be true."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from app.workbook.faults import Findings
from app.workbook.parse import Row, Values
from engine.base.clock import DAY
from engine.base.words import counted
from engine.carrier.tables import BUILT_IN_EQUIPMENT

CARGO_TABLES = ("history", "bookings")
MOST_WARNINGS = 20  # of a kind
_LIGHTEST_T = 0.05  # a full box's tonnes, read as kilograms, come to less
_MOST_PAYLOAD_T = 35.0  # of a type that gives none
_LONGEST_WAIT_DAYS = 180  # of cargo that is ready before it is booked
_LONGEST_LEAD_DAYS = 365
_UNIT = "Check the figure, its unit, and whether it is for one container."


def warn_of_unlikely(
    table: str, rows: Iterable[Row], equipment: Sequence[Values], findings: Findings
) -> None:
    """Of the rows that a load brings."""
    payload_of, counts = payloads(equipment), Counter[str]()
    for row in (row for row in rows if row.number is not None):
        for column, code, detail, mend in _doubts(row.values, payload_of(row.values.get("equipment"))):
            counts[code] += 1
            if counts[code] <= MOST_WARNINGS:
                more = " Later rows like it are not listed." * (counts[code] == MOST_WARNINGS)
                findings.warn(table, row.number, column, code, detail + more, mend)


def payloads(equipment: Sequence[Values]) -> Callable[[str | None], float]:
    payloads_t = {box.code: box.payload_t for box in BUILT_IN_EQUIPMENT}
    payloads_t |= {box.get("code", ""): box.get("payload_t") for box in equipment}
    return lambda code: payloads_t.get(code or "") or _MOST_PAYLOAD_T


def unlikely(weight_t: Any, payload_t: Any, not_refused: Any, lead_days: Any) -> tuple[Any, Any, Any]:
    """Whether it is too heavy, too light, and oddly dated. Of one row or of columns, with 0 for a blank."""
    heavy = (weight_t > payload_t) & not_refused  # a refusal for its weight is a true record
    light = (weight_t > 0) & (weight_t < _LIGHTEST_T)
    return heavy, light, (lead_days < -_LONGEST_WAIT_DAYS) | (lead_days > _LONGEST_LEAD_DAYS)


def _doubts(values: Values, payload_t: float) -> Iterator[tuple[str, str, str, str]]:
    weight_t, outcome = values.get("weight_t") or 0, values.get("outcome", values.get("status"))
    dated = values.get("requested") and values.get("ready")
    lead_days = (values["ready"] - values["requested"]) / DAY if dated else 0
    heavy, light, oddly_dated = unlikely(weight_t, payload_t, outcome != "rejected", lead_days)
    if heavy:
        detail = f"{weight_t:g} t in one container is over its payload of {payload_t:g} t."
        yield "weight_t", "over_payload", detail, _UNIT
    elif light:
        detail = f"One container holds only {weight_t * 1000:g} kg, which may be tonnes."
        yield "weight_t", "too_light", detail, _UNIT
    if oddly_dated:
        side = "before" if lead_days > 0 else "after"
        detail = f"It was booked {counted(round(abs(lead_days)), 'day')} {side} its cargo is ready."
        yield "requested", "unlikely_date", detail, "Check both dates, and their years."
