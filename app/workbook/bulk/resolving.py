"""Long rows set against the other tables, with the findings that `app.workbook.merge` would give."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.workbook import checks, plausibility
from app.workbook.bulk.cells import Numbers, first_rows, listed, paired
from app.workbook.bulk.clocks import NANOS
from app.workbook.bulk.parsing import LongRows, Parsed
from app.workbook.dates import seconds_in
from app.workbook.faults import CellError, Findings
from app.workbook.frames import History, codes_of
from app.workbook.parse import Row, Values
from app.workbook.spec import NUMERIC_KINDS, TIME_KINDS, Column, Table
from db import history
from engine.base.arrays import Flags, Ints
from engine.base.clock import DAY, HOUR

_BLANK, _UNEVEN = 0, -1  # in place of a time
_REST_OF_HOUR = timedelta(seconds=HOUR - 1)


def resolve_long(
    table: Table,
    given: LongRows,
    spell: Callable[[Column, list[Row]], None],
    zones: Mapping[str, tzinfo],
    equipment: Sequence[Values],
    findings: Findings,
) -> History:
    """`spell` puts the codes of some rows in their own table's spelling."""
    columns: dict[str, Any] = {}
    bad: dict[str, Flags] = {}
    numbers = given.numbers
    for column in sorted(table.columns, key=lambda column: column.kind in TIME_KINDS):
        if (parsed := given.columns.get(column.name)) is None:
            columns[column.name] = pa.nulls(len(given), history.schema().field(column.name).type)
            continue
        bad[column.name] = parsed.bad[parsed.cells.codes]
        if column.kind in TIME_KINDS:
            places, place = codes_of(columns[table.local_to or ""])
            local = [zones.get(name, UTC) for name in places]
            seconds = _times(table, column, parsed, local, place, numbers, findings)
            bad[column.name] |= seconds == _UNEVEN
            columns[column.name] = pa.array(seconds, mask=seconds <= _BLANK)
        elif column.kind in NUMERIC_KINDS:
            columns[column.name] = _figures(column, parsed)
        else:
            columns[column.name] = _texts(column, parsed, numbers, spell)
    for column in (column for column in table.columns if column.required):
        blank = columns[column.name].is_null().to_numpy(False) & ~bad.get(column.name, np.False_)
        cells = {column.name: None} if column.name in bad else {}
        with findings.counting(int(blank.sum() if cells else blank.any())):
            rows = [Row(numbers.at(row), cells) for row in listed([blank])]
            checks.check_required(replace(table, columns=(column,)), rows, findings)
    found = History(pa.table({name: columns[name] for name in history.COLUMNS}))
    _check(table, found, numbers, equipment, findings)
    return found


def _texts(
    column: Column, parsed: Parsed, numbers: Numbers, spell: Callable[[Column, list[Row]], None]
) -> Any:
    values, cells = parsed.values, parsed.cells
    if column.refers_to:
        firsts = map(numbers.at, first_rows(cells.codes))
        spell(column, rows := [Row(n, {column.name: value}) for n, value in zip(firsts, values, strict=True)])
        values = [row.values[column.name] for row in rows]
    texts = pa.array(values, pa.string())
    if column.name in history.CODED:
        return texts.dictionary_encode().take(cells.codes)
    if cells.plain is None:
        return texts.take(cells.codes)
    return pc.coalesce(cells.plain, texts.take(cells.codes)) if any(values) else cells.plain


def _figures(column: Column, parsed: Parsed) -> Any:
    blank, figures = np.isnan(parsed.values), np.nan_to_num(parsed.values)
    if column.kind in ("money", "integer"):
        figures = np.rint(figures * (history.MONEY_UNITS if column.kind == "money" else 1)).astype(np.int64)
    return pa.array(figures, mask=blank).take(parsed.cells.codes)


def _times(
    table: Table,
    column: Column,
    parsed: Parsed,
    local: list[tzinfo],
    place: Any,
    numbers: Numbers,
    findings: Findings,
) -> Ints:
    """Each hour is fixed once for each zone. Where the clocks change within it, each row is."""
    moments, codes, taken = parsed.values, parsed.cells.codes, parsed.cells.taken
    zones = list(dict.fromkeys(local))
    needs_zone = np.array([each is not None and not getattr(each, "tzinfo", None) for each in moments], bool)
    zone = np.array(list(map(zones.index, local)), np.int32)[place] * needs_zone[codes]
    hours, where, pair = paired(codes, zone)

    def start_of(moment: Any, zone: tzinfo) -> int:
        if moment is None:
            return _BLANK
        try:
            start = seconds_in(column, moment, zone)
            if taken is None or not isinstance(moment, datetime) or moment.tzinfo:
                return start
            return start if seconds_in(column, moment + _REST_OF_HOUR, zone) == start + HOUR - 1 else _UNEVEN
        except CellError:
            return _UNEVEN

    starts = map(start_of, map(moments.__getitem__, hours), map(zones.__getitem__, where))
    seconds = np.fromiter(starts, np.int64, len(hours))[pair]
    uneven = np.flatnonzero(seconds == _UNEVEN)
    if taken is not None:
        seconds += taken // NANOS * (seconds > _BLANK)
    for row in map(int, uneven):
        moment = moments[codes[row]] + timedelta(seconds=0 if taken is None else int(taken[row] // NANOS))
        try:
            seconds[row] = seconds_in(column, moment, zones[zone[row]])
        except CellError as error:
            findings.fault(table.name, numbers.at(row), column.name, error.code, error.detail, error.mend)
    return seconds


def _check(
    table: Table, found: History, numbers: Numbers, equipment: Sequence[Values], findings: Findings
) -> None:
    """The rules that span columns pick out rows here, and the ordinary checks then report those."""
    frame = found.frame

    def figures(name: str) -> Any:
        return frame[name].fill_null(0).to_numpy()

    def by_code(name: str, figure: Callable[[Any], Any]) -> Any:
        names, codes = codes_of(frame[name])
        return np.array(list(map(figure, names)))[codes]

    def rows_at(places: list[int]) -> list[Row]:
        return [Row(numbers.at(place), found[place]) for place in places]

    ports: dict[str, int] = {}
    origin, destination = (
        by_code(name, lambda code: ports.setdefault(code, len(ports)) if code else -1)
        for name in ("origin", "destination")
    )
    requested, ready = figures("requested"), figures("ready")
    faulty = [
        (origin == destination) & (origin >= 0),
        checks.cancelled_too_soon(figures("cancelled"), requested),
    ]
    del origin, destination
    with findings.counting(sum(int(kind.sum()) for kind in faulty)):
        checks.check_rows(table, rows_at(listed(faulty)), findings)
    unlikely = plausibility.unlikely(
        figures("weight_t"),
        by_code("equipment", plausibility.payloads(equipment)),
        by_code("outcome", lambda outcome: outcome != "rejected"),
        (ready - requested) / DAY * ((ready > 0) & (requested > 0)),
    )
    rows = rows_at(listed(unlikely, plausibility.MOST_WARNINGS))
    plausibility.warn_of_unlikely(table.name, rows, equipment, findings)
