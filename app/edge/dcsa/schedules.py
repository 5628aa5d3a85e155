"""Loads an Operational Vessel Schedules response as an edit of the schedule table."""

import re
from collections.abc import Iterator, Sequence

from app.core.ledger.txn import Txn
from app.edge.dcsa.fields import Note
from app.edge.dcsa.names import Names
from app.edge.dcsa.schedule_schemas import ScheduleOptions, ServiceSchedule
from app.edge.dcsa.visits import BEST_FIRST, STATUSES, Visit, identify, visits_of
from app.kit import etags
from app.kit.problems import Problem
from app.kit.times import iso
from app.operations.tables import service as tables
from app.sales.orders.answers import Json
from app.workbook.edits import draft_of_patch
from app.workbook.faults import MAX_LISTED, WorkbookError, show
from db import workbook

_FIELD_OF_COLUMN = {"call": "transportCallReference", "arrival": "timestamps", "departure": "timestamps"}


def load(
    txn: Txn, services: Sequence[ServiceSchedule], options: ScheduleOptions, if_match: str | None
) -> Json:
    etags.require_match(if_match, tables.etag(workbook.read_versions(txn.connection), "schedule"))
    stored = {row["call"]: row for row in workbook.read_rows(txn.connection, "schedule")}
    reader = _Reader()
    visits = reader.distinct(visits_of(services, Names(txn.network)))
    identify(visits, stored, txn.now, options.replace)
    rows = {visit.path: row for visit in visits if (row := reader.row(visit))}
    gone = {visit.stored["call"] for visit in visits if visit.dropped and visit.stored}
    if options.replace:
        listed = {visit.stored["call"] for visit in visits if visit.stored}
        gone |= {name for name, row in stored.items() if name not in listed and row["departure"] > txn.now}
    reader.raise_faults()
    draft = draft_of_patch("schedule", rows.values(), [{"call": name} for name in sorted(gone)])
    try:
        report = tables.edit(txn, draft, tables.Options(options.confirm, options.dry_run))
    except WorkbookError as error:
        paths = list(rows)
        for fault in error.faults:
            place = [paths[fault.row - 1] if fault.row else None, _FIELD_OF_COLUMN.get(fault.column or "")]
            detail = re.sub(r"\(row (\d+)\)\.$", lambda row: f"({paths[int(row[1]) - 1]}).", fault.detail)
            reader.fault(".".join(filter(None, place)), fault.code, detail, fault.mend)
        reader.raise_faults()
        raise
    return {**report, "warnings": [note.model_dump() for note in reader.notes[:MAX_LISTED]]}


class _Reader:
    """Turns visits into rows, and gathers every fault so that one attempt shows them all."""

    def __init__(self) -> None:
        self.notes: list[Note] = []
        self._faults: dict[tuple[str, str], Json] = {}

    def note(self, path: str, code: str, detail: str) -> None:
        self.notes.append(Note(field=path, code=code, detail=detail))

    def fault(self, path: str, code: str, detail: str, mend: str) -> None:
        self._faults[path, code] = {"field": path or None, "code": code, "detail": detail, "mend": mend}

    def raise_faults(self) -> None:
        if faults := list(self._faults.values()):
            first = faults[0]
            detail = f"Nothing was loaded. {first['field'] or 'The schedule'}: {first['detail']}"
            listed = {"errors": faults[:MAX_LISTED], "count": len(faults)}
            raise Problem(422, "invalid_schedule", detail, first["field"], first["mend"], **listed)

    def distinct(self, visits: Iterator[Visit]) -> list[Visit]:
        """A call at which a vessel changes service is listed under both."""
        first: dict[str, Visit] = {}
        for visit in visits:
            twin = first.setdefault(visit.source.transportCallReference, visit)
            if (twin.vessel, twin.source) != (visit.vessel, visit.source):
                path, detail = f"{visit.path}.transportCallReference", f"{twin.path} has the same reference."
                self.fault(path, "duplicate_key", detail, "Give each call its own.")
        return list(first.values())

    def row(self, visit: Visit) -> Json | None:
        """The row to upsert. It leaves out capacity, cost and `closed`, which so stay as they are."""
        for status in sorted(visit.statuses - STATUSES):
            self.note(visit.path, "unknown_status", f"The status {show(status)} was ignored.")
        if visit.dropped:
            if not visit.stored:
                self.note(
                    visit.path, "not_stored", "The call is omitted or blank, and matches no stored one."
                )
            return None
        if not visit.stored and not visit.times:
            self.note(
                f"{visit.path}.timestamps", "no_times", "The call has no berth times, and was left out."
            )
            return None
        if visit.vessel is None:
            ship = visit.schedule
            detail = f"There is no vessel {show(ship.vesselName or ship.vesselIMONumber or '')}."
            mend = "Add it to the `vessels` table with its capacity, under its name or IMO number."
            self.fault(
                f"{visit.path.partition('.transportCalls')[0]}.vesselName", "unknown_vessel", detail, mend
            )
        place = visit.source.location
        location = visit.stored["location"] if visit.stored and not place else visit.location
        if location is None:
            name = place and (place.UNLocationCode or place.locationName)
            detail = f"There is no location {show(name)}." if name else "The call names no location."
            mend = "Give the UNLocationCode of a place in the `locations` table, or add this one to it."
            self.fault(f"{visit.path}.location", "unknown_location", detail, mend)
        arrival, departure = self._stay(visit)
        return {
            "call": visit.stored["call"] if visit.stored else visit.source.transportCallReference,
            "vessel": visit.vessel,
            "location": location,
            "arrival": iso(arrival),
            "departure": iso(departure),
            "service": visit.service,
            "voyage": visit.voyage,
        }

    def _stay(self, visit: Visit) -> tuple[int, int]:
        """The best arrival and departure. Where the surer overtakes the other, the port stay is kept."""
        old = visit.stored or {}
        arrival = visit.best("ARRI") or old.get("arrival") or visit.best("DEPA") or 0
        departure = visit.best("DEPA") or old.get("departure") or arrival
        path, surer = f"{visit.path}.timestamps", visit.rank("ARRI") - visit.rank("DEPA")
        if not old and None in (visit.best("ARRI"), visit.best("DEPA")):
            self.note(path, "one_time", "Its one time was taken for both arrival and departure.")
        if arrival <= departure or not surer:
            return arrival, departure
        stays = [
            visit.times["DEPA", kind] - visit.times["ARRI", kind]
            for kind in BEST_FIRST
            if {("ARRI", kind), ("DEPA", kind)} <= visit.times.keys()
        ]
        stay_s = max(stays[0], 0) if stays else old.get("departure", 0) - old.get("arrival", 0)
        moved = "departure" if surer < 0 else "arrival"
        self.note(path, "stay_kept", f"The {moved} is out of date, and was moved to keep the port stay.")
        return (arrival, arrival + stay_s) if surer < 0 else (departure - stay_s, departure)
