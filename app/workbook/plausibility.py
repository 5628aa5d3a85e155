"""Rows of cargo whose figures are allowed, but can hardly be true."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from app.workbook.faults import Findings
from app.workbook.parse import Row, Values
from engine.base.clock import DAY
from engine.carrier.tables import BUILT_IN_EQUIPMENT

CARGO_TABLES = ("history", "bookings")
_MOST_WARNINGS = 20  # of a kind
_LIGHTEST_T = 0.05  # a full box's tonnes, read as kilograms, come to less
_MOST_PAYLOAD_T = 35.0  # of a type that gives none
_LONGEST_WAIT_DAYS = 180  # of cargo that is ready before it is booked
_LONGEST_LEAD_DAYS = 365
_UNIT = "Check the figure, its unit, and whether it is for one container."


def warn_of_unlikely(
    table: str, rows: Iterable[Row], equipment: Sequence[Values], findings: Findings
) -> None:
    """Of the rows that a load brings."""
    payloads_t = {box.code: box.payload_t for box in BUILT_IN_EQUIPMENT}
    payloads_t |= {box.get("code", ""): box.get("payload_t") for box in equipment}
    counts = Counter[str]()
    for row in (row for row in rows if row.number is not None):
        for column, code, detail, mend in _doubts(row.values, payloads_t):
            counts[code] += 1
            if counts[code] <= _MOST_WARNINGS:
                more = " Later rows like it are not listed." * (counts[code] == _MOST_WARNINGS)
                findings.warn(table, row.number, column, code, detail + more, mend)


def _doubts(values: Values, payloads_t: Mapping[str, float | None]) -> Iterator[tuple[str, str, str, str]]:
    if weight_t := values.get("weight_t"):
        payload_t = payloads_t.get(values.get("equipment") or "") or _MOST_PAYLOAD_T
        # A refusal for its weight is a true record.
        if weight_t > payload_t and values.get("outcome", values.get("status")) != "rejected":
            detail = f"{weight_t:g} t in one container is over its payload of {payload_t:g} t."
            yield "weight_t", "over_payload", detail, _UNIT
        elif weight_t < _LIGHTEST_T:
            detail = f"One container holds only {weight_t * 1000:g} kg, which may be tonnes."
            yield "weight_t", "too_light", detail, _UNIT
    if values.get("requested") and values.get("ready"):
        lead_days = (values["ready"] - values["requested"]) / DAY
        if not -_LONGEST_WAIT_DAYS <= lead_days <= _LONGEST_LEAD_DAYS:
            side = "before" if lead_days > 0 else "after"
            detail = f"It was booked {abs(lead_days):.0f} days {side} its cargo is ready."
            yield "requested", "unlikely_date", detail, "Check both dates, and their years."
