"""Set a draft against the stored tables, and give the checked tables that would result."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import UTC, date, tzinfo
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

from app.workbook import checks
from app.workbook.calls import name_calls
from app.workbook.codes import NOUNS, Codes
from app.workbook.currencies import CURRENCY, check_known
from app.workbook.dates import seconds_in, to_seconds
from app.workbook.edits import Draft, Edit
from app.workbook.faults import CellError, Findings, show
from app.workbook.filling import Filler
from app.workbook.groups import GROUPED, admit_groups, groups_of, spell_members
from app.workbook.parse import Row, RowsByTable, Values, reject
from app.workbook.plausibility import CARGO_TABLES, warn_of_unlikely
from app.workbook.rotations import check_stops, read_rotations
from app.workbook.scopes import check_ties
from app.workbook.sequence import push_back
from app.workbook.sheets import too_long
from app.workbook.spec import TABLES, TIME_KINDS, Column, Table
from engine.base.clock import DAY, week_of, week_start
from engine.base.words import counted
from engine.carrier.scopes import Groups

if TYPE_CHECKING:
    from app.workbook.bulk.parsing import LongRows

# Tables that define codes come first, so that the others can refer to them.
DEFINING = (*NOUNS, "groups")


def merge(
    draft: Draft, stored: RowsByTable, now: int, home: str | None = None
) -> tuple[dict[str, list[Values]], Findings]:
    """Give the new rows of each edited table, or raise WorkbookError. Changes no argument.

    Given the `home` currency, every other that a row names must have an exchange rate.
    """
    merger = _Merger(draft, stored, now)
    for table in sorted(TABLES.values(), key=lambda table: table.name not in DEFINING):
        merger.take(table)
    merger.fill_schedule()
    if home:
        merger.check_currencies(home)
    merger.findings.raise_faults()
    return merger.tables(), merger.findings


def merge_history(draft: Draft, stored: RowsByTable) -> tuple[Sequence[Values], Findings]:
    """The rows that a draft brings to `history`, with the findings of that table alone.

    Of the stored tables it needs only those in DEFINING.
    """
    merger = _Merger(draft, stored, 0)
    for name in DEFINING:
        merger.take(TABLES[name])
    merger.findings = Findings()
    merger.take(TABLES["history"])
    return merger.tables().get("history", ()), merger.findings


def check_against(table: Table, rows: list[Row], stored: RowsByTable, findings: Findings) -> list[Row]:
    """Resolve and check the rows of a table that is no part of the workbook, but names its codes."""
    merger = _Merger(Draft({table.name: Edit(rows)}, findings), stored, 0)
    merger.findings = findings
    for each in (*(TABLES[name] for name in DEFINING), table):
        merger.take(each)
    return merger.results[table.name]


class _Merger:
    def __init__(self, draft: Draft, stored: RowsByTable, now: int) -> None:
        self.edits, self.stored, self.now = draft.edits, stored, now
        self.findings, self.push_back, self.repaired = draft.findings.copy(), draft.push_back, draft.repaired
        self.results: dict[str, list[Row]] = {}
        self.long: dict[str, Any] = {}  # rows that are held as columns
        self.codes: dict[str, Codes] = {}  # lacks a table that could not be read
        self.zones: dict[str, tzinfo] = {}
        self.groups: Groups | None = None  # None if the table could not be read

    def tables(self) -> dict[str, list[Values]]:
        return {
            name: [{column: row.values.get(column) for column in TABLES[name].by_name} for row in rows]
            for name, rows in self.results.items()
        } | self.long

    def take(self, table: Table) -> None:
        edit, stored = self.edits.get(table.name), self.stored.get(table.name, ())
        if edit is None:
            self._check_stored_references(table, stored)
            rows = stored
        elif edit.rows is None:
            return
        elif edit.long is not None:
            return self._take_long(table, edit.long)
        else:
            self.results[table.name] = self._apply(table, edit, edit.rows, stored)
            rows = [row.values for row in self.results[table.name]]
        if table.name == "groups":
            admit_groups(self._rows(table), self.codes, self.findings)
            self.groups = groups_of(rows)
        if table.scope and self.groups is not None and (edit or "groups" in self.edits):
            check_ties(table, self._rows(table), self.groups, self.findings)
        if table.name in NOUNS:
            defined = [code for row in rows if (code := row.get(table.key[0]))]
            if defined or not rows:  # without its key column, every reference to it would be a fault
                self.codes[table.name] = Codes(table.name, defined)
        if table.name == "locations":
            self.zones = {
                row.get("code", ""): ZoneInfo(row["timezone"]) for row in rows if row.get("timezone")
            }

    def _take_long(self, table: Table, given: "LongRows") -> None:
        from app.workbook.bulk.resolving import resolve_long

        def spell(column: Column, rows: list[Row]) -> None:
            if column.refers_to in self.codes:
                self._resolve_codes(table, rows, column.name, self.codes[column.refers_to])

        equipment = [row.values for row in self._rows(TABLES["equipment"])]
        self.long[table.name] = resolve_long(table, given, spell, self.zones, equipment, self.findings)

    def fill_schedule(self) -> None:
        """Carry the rotations into the schedule, if they or what they rest on are edited."""
        edit, table = self.edits.get("schedule"), TABLES["rotations"]
        replaced = edit is not None and edit.replace
        if self.findings.count or not (replaced or {"rotations", "vessels"} & self.edits.keys()):
            return
        rows = self._rows(table)
        new = read_rotations(rows, self.codes["vessels"], self.findings)
        sound = [check_stops(rotation, self.zones, self.findings) for rotation in new.values()]
        if self.findings.count or not all(sound) or not (replaced or "rotations" in self.edits):
            return
        stored_rows = [Row(None, values) for values in self.stored.get("rotations", ())]
        vessels = Codes("vessels", [row["vessel"] for row in self.stored.get("vessels", ())])
        old = read_rotations(stored_rows, vessels, Findings())
        schedule = self._rows(TABLES["schedule"])
        filler, marks = Filler(schedule, self.zones, self.now, self.findings), {}
        for service in dict.fromkeys((*old, *new)):
            was, wanted = old.get(service), new.get(service)
            if replaced:  # the stored mark is of another schedule, but an exported one comes with its own
                filled_to = wanted.filled_to if wanted and "rotations" in self.edits else None
                marks[service] = filler.fill(was or wanted, wanted, filled_to) if wanted else None
            else:
                marks[service] = filler.fill(was, wanted, was.filled_to if was else None)
        if not (old or new):
            return
        self.results["rotations"] = [Row(row.number, row.values | {"filled_to": None}) for row in rows]
        for row in self.results["rotations"]:
            if mark := marks.pop(row.values["service"], None):
                row.values["filled_to"] = to_seconds(mark, UTC)
        numbers = {row.values["call"]: row.number for row in schedule}
        self.results["schedule"] = [Row(numbers.get(name), call) for name, call in filler.calls.items()]
        checks.check_overlaps(self.results["schedule"], self.findings)

    def check_currencies(self, home: str) -> None:
        if "currencies" in self.edits and "currencies" not in self.results:  # it could not be read
            return
        rates = self._rows(TABLES["currencies"])
        for row in rates:
            if row.values.get(CURRENCY) == home and row.values.get("rate") not in (None, 1):
                detail = f"{home} is the home currency, so its rate is 1."
                mend = "Give the home currency paid for one unit of each other, or have it changed."
                self.findings.fault("currencies", row.number, "rate", "out_of_range", detail, mend)
        known = {code for row in rates if (code := row.values.get(CURRENCY))}
        for table in TABLES.values():
            if CURRENCY in table.by_name and {table.name, "currencies"} & self.results.keys():
                named = [
                    (row.number, code) for row in self._rows(table) if (code := row.values.get(CURRENCY))
                ]
                check_known(table, named, known, home, self.findings)
                known.update(code for _, code in named)  # one fault will do for all the tables

    def _rows(self, table: Table) -> list[Row]:
        """The table as it would be stored."""
        if table.name in self.results:
            return self.results[table.name]
        return [Row(None, values) for values in self.stored.get(table.name, ())]

    def _apply(self, table: Table, edit: Edit, given: list[Row], stored: Sequence[Values]) -> list[Row]:
        by_key = {checks.key_of(table, values): values for values in stored} if table.key else {}
        rows = self._resolve(table, given, stored, {} if edit.replace else by_key)
        deleted = self._deleted_keys(table, self._resolve(table, edit.deletions, stored, {}), by_key)
        by_key = {key: values for key, values in by_key.items() if key not in deleted}
        if table.name == "schedule":
            needed = ("vessel", "location", "arrival")
            calls = [row.values for row in rows if row.values.get("call") or all(map(row.values.get, needed))]
            name_calls(calls, list(by_key.values()), self.now, whole=edit.replace)
        checks.check_unique(table, rows, self.findings)
        for row in rows:
            before = by_key.get(checks.key_of(table, row.values))
            if table.name == "stock":
                self._date_count(row, before, edit.replace)
            if before and not edit.replace:
                row.values = {**before, **row.values}
        checks.check_required(table, rows, self.findings)
        if not edit.replace:
            rows = _upsert(table, rows, list(by_key.values()) if table.key else stored)
            too_long(table, len(rows), self.findings)
        if table.name == "schedule" and self.push_back:
            push_back(rows, stored, self.findings)
        checks.check_rows(table, rows, self.findings)
        if table.name in CARGO_TABLES or table.name not in TABLES:  # the other is a booking export
            equipment = [row.values for row in self._rows(TABLES["equipment"])]
            warn_of_unlikely(table.name, rows, equipment, self.findings)
        return rows

    def _resolve(
        self, table: Table, given: list[Row], stored: Sequence[Values], patched: Mapping[tuple, Values]
    ) -> list[Row]:
        """Copy the rows, with codes in their own table's spelling and times in seconds."""
        rows = [Row(row.number, dict(row.values), row.bad) for row in given]
        if table.name in DEFINING:
            self._spell_keys(table, rows, stored)
        if table.name == "groups":
            spell_members(rows, self.codes, self.findings)
        if table.name == "charges":
            _spell_charges(rows, stored)
        for column in table.columns:
            if column.refers_to in self.codes and (self.groups is not None or column.name not in table.scope):
                self._resolve_codes(table, rows, column.name, self.codes[column.refers_to])
        for column in table.columns:
            for row in rows if column.kind in TIME_KINDS else ():
                if (moment := row.values.get(column.name)) is None:
                    continue
                if column.kind == "week":
                    day = date(moment.year, moment.month, moment.day)
                    row.values[column.name] = week_start(week_of(to_seconds(day, UTC)))
                    continue
                place = row.values.get(table.local_to or "")
                if place is None:  # a patch may name a call by its key alone
                    place = patched.get(checks.key_of(table, row.values), {}).get(table.local_to or "", "")
                try:
                    row.values[column.name] = seconds_in(column, moment, self.zones.get(place, UTC))
                except CellError as error:
                    reject(table.name, row, column.name, error, self.findings)
        return rows

    def _spell_keys(self, table: Table, rows: list[Row], stored: Sequence[Values]) -> None:
        """A code keeps its first spelling, which bookings and other tables already use."""
        name = table.key[0]
        spelling = {values[name].casefold(): values[name] for values in stored}
        used = {
            code
            for other, edit in self.edits.items()
            for column in TABLES[other].columns
            if column.refers_to == table.name
            for code in edit.named(column.name)
        }
        for row in rows:
            if code := row.values.get(name):
                if table.name == "equipment" or (table.name == "locations" and code.upper() in used):
                    code = code.upper()
                row.values[name] = spelling.setdefault(code.casefold(), code)

    def _resolve_codes(self, table: Table, rows: list[Row], name: str, codes: Codes) -> None:
        retired, warned = set(), table.name in ("stock", "empty_moves")  # there a box is just a box
        for row in rows:
            if (code := row.values.get(name)) is None:
                continue
            if found := codes.find(code, name in table.scope):
                row.values[name] = found
                if found != code and not warned and codes.is_dry_reefer(code):
                    warned, detail = True, f"{show(code)} counts as {found} here, like a reefer that runs."
                    mend = "Only a request can ask for one that does not. To price it apart, give it a class."
                    self.findings.warn(table.name, row.number, name, "non_operating", detail, mend)
            elif table.name != "history":
                reject(table.name, row, name, codes.unknown(code, name in table.scope), self.findings)
            elif code not in retired:  # the past has ports that are served no longer
                retired.add(code)
                self.findings.warn(*codes.unknown(code).at(table.name, row.number, name))

    def _check_stored_references(self, table: Table, stored: Sequence[Values]) -> None:
        for column in table.columns:
            source, grouped = column.refers_to, column.name in table.scope and column.refers_to in GROUPED
            if table.is_record or source not in self.codes or (grouped and self.groups is None):
                continue
            if source not in self.edits and not (grouped and "groups" in self.edits):
                continue
            groups = groups_of(self.stored.get("groups", ()))
            for code, count in Counter(values[column.name] for values in stored).items():
                if code is not None and self.codes[source].find(code, grouped) != code:
                    noun, home = ("group", "groups") if code in groups else (NOUNS[source], source)
                    detail = f"The {noun} {show(code)} would go, but is still in {counted(count, 'row')}."
                    mend = f"Keep it in {home}, or change the {table.name} table first or in the same load."
                    self.findings.fault(table.name, None, column.name, "still_used", detail, mend)

    def _deleted_keys(self, table: Table, rows: list[Row], by_key: Mapping[tuple, Values]) -> set[tuple]:
        for row in rows:
            if not table.key:
                detail, mend = "Its rows have no key to delete by.", "Replace the whole table."
                self.findings.fault(table.name, row.number, None, "no_key", detail, mend)
            elif not row.bad and checks.key_of(table, row.values) not in by_key:
                detail = "The row to delete is not stored."
                mend = f"Name a stored row by its {', '.join(table.key)}."
                self.findings.fault(table.name, row.number, table.key[0], "unknown_row", detail, mend)
        return {checks.key_of(table, row.values) for row in rows}

    def _date_count(self, row: Row, before: Values | None, replace: bool) -> None:
        """An undated count was made now, unless it is the stored one again.

        Redating an old count would forget the boxes that bookings have taken since.
        """
        values = row.values
        if values.get("counted_at") is None:
            after = values if replace or not before else {**before, **values}
            same = before and before["empty"] == after.get("empty")
            values["counted_at"] = before["counted_at"] if before and same else self.now
        elif values["counted_at"] > self.now + DAY:
            detail = "The count is dated in the future."
            self.findings.warn("stock", row.number, "counted_at", "future_count", detail, "Check the date.")
        # A count that leaves out the damaged boxes must not bring back those that were repaired.
        if self.repaired and before and before["damaged"] and not replace and "damaged" not in values:
            times = before["counted_at"], values["counted_at"]
            mended = self.repaired(before["location"], before["equipment"], *times)
            values["damaged"] = max(before["damaged"] - mended, 0)


def _spell_charges(rows: list[Row], stored: Sequence[Values]) -> None:
    """`baf` after `BAF` is a change of that charge, and not a second one to pay."""
    spelling = {values["charge"].casefold(): values["charge"] for values in stored}
    for row in rows:
        if name := row.values.get("charge"):
            row.values["charge"] = spelling.setdefault(name.casefold(), name)


def _upsert(table: Table, rows: list[Row], stored: Sequence[Values]) -> list[Row]:
    """Changed rows keep their place, and new ones go last."""
    result = [Row(None, values) for values in stored]
    places = {checks.key_of(table, values): i for i, values in enumerate(stored)} if table.key else {}
    for row in rows:
        if (place := places.get(checks.key_of(table, row.values))) is None:
            result.append(row)
        else:
            result[place] = row
    return result
