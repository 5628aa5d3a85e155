"""Rules that span the columns of a row, or the rows of a table."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

from app.workbook.faults import Findings, show, suggest
from app.workbook.parse import Row, Values
from app.workbook.spec import Table
from engine.base.clock import DAY
from engine.base.words import day, when
from engine.carrier.charges import BASE_FREIGHT

# Pairs of columns whose first may not exceed the second.
_ORDERED = {
    "schedule": [("arrival", "departure")],
    "demand": [("min_rate", "max_rate")],
}
_SERIES = ("origin", "destination", "equipment")
_INDEX_JUMP = 3  # a step of this factor is more likely a slip or a change of scale than the market
_EXCHANGE_JUMP = 2  # likewise a slip, or a rate written the other way round
_MODES = ("vessel", "rail", "barge", "truck")
_BOOKING_HEAD = ("origin", "destination", "vessel", "departure", "class", "customer", "account", "itinerary")


def key_of(table: Table, values: Values) -> tuple[object, ...]:
    return tuple(values.get(name) for name in table.key)


def check_required(table: Table, rows: Sequence[Row], findings: Findings) -> None:
    for column in table.columns:
        name = column.name
        if not column.required:
            continue
        blank = [row for row in rows if row.values.get(name) is None and name not in row.bad]
        if blank and not any(name in row.values for row in rows):
            mend = f"Add a column called {name}."
            findings.fault(table.name, None, name, "missing_column", "The column is missing.", mend)
        else:
            for row in blank:
                findings.fault(
                    table.name, row.number, name, "required", "The value is missing.", "Fill it in."
                )
        for row in blank:
            row.bad = (*row.bad, name)


def check_unique(table: Table, rows: Iterable[Row], findings: Findings) -> None:
    first: dict[tuple[object, ...], Row] = {}
    for row in rows:
        key = key_of(table, row.values)
        nameless = not any(key) and not table.scope  # where blanks mean all, they are a key like any other
        if nameless or any(name in table.key for name in row.bad):
            continue
        if first.setdefault(key, row) is not row:
            detail = f"Row {first[key].number} has the same {', '.join(table.key)}."
            findings.fault(table.name, row.number, table.key[0], "duplicate_key", detail, "Keep one of them.")


def check_rows(table: Table, rows: Sequence[Row], findings: Findings) -> None:
    """Check a table as it would be stored."""
    for row in rows:
        if row.number is not None:
            _check_row(table, row, findings)
    if table.name == "schedule":
        check_overlaps(rows, findings)
    if table.name == "bookings":
        _check_booking_lines(rows, findings)
    if table.name == "market":
        for number, steps in _jumps(rows, _SERIES, "index", _INDEX_JUMP):
            mend = "Quotes follow it. Correct the value, or put the whole series on one scale."
            findings.warn("market", number, "index", "index_jump", f"The index is {steps}.", mend)
    if table.name == "currencies":
        for number, steps in _jumps(rows, ("currency",), "rate", _EXCHANGE_JUMP):
            mend = "Prices follow it. Give the home currency paid for one unit, not the other way round."
            findings.warn("currencies", number, "rate", "rate_jump", f"The rate is {steps}.", mend)


def _check_row(table: Table, row: Row, findings: Findings) -> None:
    values = row.values
    if values.get("origin") is not None and values["origin"] == values.get("destination"):
        detail = f"Origin and destination are both {show(values['origin'])}."
        findings.fault(table.name, row.number, "destination", "same_location", detail, "Correct one of them.")
    for first, second in _ORDERED.get(table.name, ()):
        if (
            values.get(first) is not None
            and values.get(second) is not None
            and values[first] > values[second]
        ):
            detail = f"{second} is {'below' if table.name == 'demand' else 'before'} {first}."
            findings.fault(table.name, row.number, second, "out_of_order", detail, "Correct one of them.")
    if (mode := values.get("mode")) and mode not in _MODES and (hint := suggest(mode, _MODES)):
        detail = f"{show(mode)} counts as a mode of its own."
        findings.warn(table.name, row.number, "mode", "unusual_mode", detail, hint.strip())
    if cancelled_too_soon(values.get("cancelled") or 0, values.get("requested") or 0):
        detail = "cancelled is before requested."
        findings.fault(table.name, row.number, "cancelled", "out_of_order", detail, "Correct one of them.")
    for period in ("valid", "ready", "requested"):
        since, until = f"{period}_from", f"{period}_to"
        if values.get(until) and values.get(since) and values[until] <= values[since]:
            detail, mend = f"{until} is not after {since}.", "Correct it, or leave it blank for no end."
            findings.fault(table.name, row.number, until, "out_of_order", detail, mend)
    if table.name in ("vessels", "schedule") and not row.bad:
        _check_offer(table, row, findings)
    if table.name == "charges" and (values.get("charge") or "").casefold().replace(" ", "_") == BASE_FREIGHT:
        detail, mend = "Base freight is no charge, and would be billed twice.", "Give it in tariff or demand."
        findings.fault(table.name, row.number, "charge", "reserved_name", detail, mend)
    if table.name == "exclusions" and not (row.bad or any(values.get(c.name) for c in table.columns[1:])):
        detail, mend = "The row would leave out every request.", "Give a period, lane, reference or customer."
        findings.fault(table.name, row.number, "exclusion", "required", detail, mend)


def cancelled_too_soon(cancelled: Any, requested: Any) -> Any:
    """Of two times, or two columns, with 0 for a blank.

    There is a day's grace, since a cancellation with a date alone falls at midnight.
    """
    return (cancelled > 0) & (cancelled + DAY <= requested)


def _check_offer(table: Table, row: Row, findings: Findings) -> None:
    """An offer of extra slots is taken whole from one row, so half of one would be ignored."""
    given = {
        name for name in ("extra_teu", "extra_teu_cost", "extra_tonnes") if row.values.get(name) is not None
    }
    if given and "extra_teu" not in given:
        detail, mend = f"{min(given)} is given without extra_teu.", "Say how many slots can be bought."
        findings.fault(table.name, row.number, "extra_teu", "required", detail, mend)
    elif row.values.get("extra_teu") and "extra_teu_cost" not in given:
        detail, mend = "The extra slots have no price.", "Give the price of one TEU on one leg."
        findings.fault(table.name, row.number, "extra_teu_cost", "required", detail, mend)


def overlap(first: Values, second: Values) -> bool:
    """Whether one vessel cannot make both calls, in either order."""
    return first["arrival"] == second["arrival"] or (
        first["arrival"] < second["departure"] and second["arrival"] < first["departure"]
    )


def check_overlaps(rows: Sequence[Row], findings: Findings) -> None:
    by_vessel = defaultdict(list)
    for row in rows:
        if all(row.values.get(name) is not None for name in ("vessel", "arrival", "departure")):
            by_vessel[row.values["vessel"]].append(row)
    for vessel, calls in by_vessel.items():
        calls.sort(key=lambda row: row.values["arrival"])
        last = calls[0]
        for row in calls[1:]:
            if overlap(last.values, row.values):
                blamed, other = (last, row) if row.number is None else (row, last)
                where = f"row {other.number}" if other.number else f"call {other.values['call']}"
                start, end = (when(other.values[name]) for name in ("arrival", "departure"))
                detail = (
                    f"{show(vessel)} is at {other.values.get('location')} from {start} to {end} ({where})."
                )
                mend = "Retime or remove one of the two, or load again and let the later call be pushed back."
                findings.fault("schedule", blamed.number, "arrival", "overlapping_calls", detail, mend)
            last = max(row, last, key=lambda call: call.values["departure"])


def _jumps(rows: Sequence[Row], key: Sequence[str], column: str, factor: float) -> Iterator[tuple[int, str]]:
    """Each edited row whose value is this factor from its neighbour's by date, with both values in words."""
    series = defaultdict(list)
    for row in rows:
        if not row.bad:
            series[tuple(row.values.get(name) for name in key)].append(row)
    for dated in series.values():
        for earlier, later in pairwise(sorted(dated, key=lambda row: row.values["date"])):
            blamed, other = (earlier, later) if later.number is None else (later, earlier)
            ours, theirs = float(blamed.values[column]), float(other.values[column])
            if blamed.number is not None and max(ours, theirs) >= factor * min(ours, theirs):
                yield blamed.number, f"{ours:.10g} here and {theirs:.10g} on {day(other.values['date'])}"


def _check_booking_lines(rows: Sequence[Row], findings: Findings) -> None:
    first: dict[str, Row] = {}
    for row in rows:
        if row.bad:
            continue
        head = first.setdefault(row.values["reference"], row)
        for name in _BOOKING_HEAD:
            if row.values.get(name) != head.values.get(name):
                detail = f"Another line of booking {show(row.values['reference'])} has a different {name}."
                mend = "Make the lines agree, or give each its own reference."
                findings.fault("bookings", row.number or head.number, name, "lines_differ", detail, mend)
