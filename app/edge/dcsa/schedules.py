"""Loads an Operational Vessel Schedules response as an edit of the schedule table."""

import re
from collections.abc import Iterator, Sequence
from itertools import count, pairwise

from app.core.ledger.txn import Txn
from app.edge.dcsa.fields import Note
from app.edge.dcsa.names import Names
from app.edge.dcsa.rotation import sequence
from app.edge.dcsa.schedule_schemas import ScheduleOptions, ServiceSchedule, unknown_fields
from app.edge.dcsa.stored import calls_held, calls_near, usual_calls
from app.edge.dcsa.visits import BEST_FIRST, NO_CARGO, OUT_OF_SERVICE, STATUSES, Visit, identify, visits_of
from app.kit import etags
from app.kit.problems import Problem
from app.kit.times import iso
from app.operations.tables import service as tables
from app.sales.orders.answers import Json
from app.workbook.edits import draft_of_patch
from app.workbook.faults import MAX_LISTED, WorkbookError, show
from app.workbook.parse import Values
from app.workbook.sequence import ESTIMATED, PLANNED, Stay, by_vessel, describe_move
from db import workbook

_FIELD_OF_COLUMN = {"call": "transportCallReference", "arrival": "timestamps", "departure": "timestamps"}


def load(
    txn: Txn, services: Sequence[ServiceSchedule], options: ScheduleOptions, if_match: str | None
) -> Json:
    etags.require_match(if_match, tables.etag(workbook.read_versions(txn.connection), "schedule"))
    reader = _Reader()
    visits = reader.distinct(visits_of(services, Names(txn.network)))
    reader.notes += unknown_fields(services)
    stored = calls_near(txn, visits, options.replace)
    identify(visits, stored, txn.now, options.replace, calls_held(txn, stored))
    stays = {visit: stay for visit in visits if (stay := reader.stay(visit))}
    gone = {visit.stored["call"] for visit in visits if visit.dropped and visit.stored}
    gone |= {visit.gave_up["call"] for visit in visits if visit.gave_up}
    if options.replace:
        listed = {visit.stored["call"] for visit in visits if visit.stored}
        gone |= {name for name, row in stored.items() if name not in listed and row["departure"] > txn.now}
    reader.raise_faults()
    openings = _blank_openings(visits, stored, gone)
    gone -= openings.keys()
    rows = reader.rows(visits, stays, stored, gone, openings, usual_calls(txn))
    draft = draft_of_patch("schedule", [row for _, row in rows], [{"call": name} for name in sorted(gone)])
    try:
        report = tables.edit(txn, draft, tables.Options(options.confirm, options.dry_run))
    except WorkbookError as error:
        paths = [path for path, _ in rows]
        for fault in error.faults:
            place = [paths[fault.row - 1] if fault.row else None, _FIELD_OF_COLUMN.get(fault.column or "")]
            detail = re.sub(r"\(row (\d+)\)\.$", lambda row: f"({paths[int(row[1]) - 1]}).", fault.detail)
            reader.fault(".".join(filter(None, place)), fault.code, detail, fault.mend)
        reader.raise_faults()
        raise
    return {**report, "warnings": [note.model_dump() for note in reader.notes[:MAX_LISTED]]}


def _row(visit: Visit | None, stay: Stay, stored: dict[str, Values]) -> Json:
    """It leaves out capacity, cost and whatever the response lacks, which so stay as they are."""
    row: Json = {"arrival": stay.arrival, "departure": stay.departure}
    if visit is None:
        assert stay.stored
        return row | {"call": stay.stored["call"]}
    reference, service = visit.source.transportCallReference, visit.service
    names = (reference if number == 1 else f"{reference[:95]}-{number}" for number in count(1))
    row |= {
        "call": visit.stored["call"] if visit.stored else next(n for n in names if n not in stored),
        "vessel": visit.vessel,
        "location": stay.location,
        "service": service.carrierServiceCode,
        "service_name": service.carrierServiceName,
        "reference": reference,
    }
    given = {"service_reference": service.universalServiceReference, "voyage": visit.voyage}
    if visit.voyage_reference or (visit.stored and visit.voyage not in (None, visit.stored["voyage"])):
        row["voyage_reference"] = visit.voyage_reference
    return row | {column: value for column, value in given.items() if value}


def _blank_openings(visits: Sequence[Visit], stored: dict[str, Values], gone: set[str]) -> dict[str, Visit]:
    """The calls that open a blank voyage, where the voyage before still has its cargo to land."""
    blank = {v.stored["call"]: v for v in visits if v.stored and v.statuses & {"BLNK", "OMIT"} == {"BLNK"}}
    return {
        call["call"]: blank[call["call"]]
        for calls in by_vessel(stored.values()).values()
        for before, call in pairwise(calls)
        if call["call"] in blank and before["call"] not in gone and before["voyage"] != call["voyage"]
    }


def _before_docking(visits: Sequence[Visit], calls: dict[str, Values]) -> dict[str, Visit]:
    """The calls whose leg would carry cargo into a time out of service, or within it."""
    found: dict[str, Visit] = {}
    own = by_vessel(calls.values())
    for visit in visits:
        time = visit.best("ARRI") or visit.best("DEPA") or (visit.stored or {}).get("arrival")
        if time and visit.statuses & OUT_OF_SERVICE and not visit.statuses & {"OMIT", "BLNK"}:
            ends = max(visit.best("DEPA") or time, time)
            for call, following in pairwise(own[visit.vessel or ""]):
                if call["arrival"] <= ends and following["arrival"] >= time:
                    found[call["call"]] = visit
    return found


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
            listed: Json = {"errors": faults[:MAX_LISTED], "count": len(faults)}
            raise Problem(422, "invalid_schedule", detail, first["field"], first["mend"], **listed)

    def distinct(self, visits: Iterator[Visit]) -> list[Visit]:
        """A call at which a vessel changes service is listed under both."""
        first: dict[str, Visit] = {}
        for visit in visits:
            twin = first.setdefault(visit.source.transportCallReference, visit)
            if twin is not visit:
                twin.listings += visit.listings
            if (twin.vessel, twin.source) != (visit.vessel, visit.source):
                path, detail = f"{visit.path}.transportCallReference", f"{twin.path} has the same reference."
                self.fault(path, "duplicate_key", detail, "Give each call its own.")
        return list(first.values())

    def rows(
        self,
        visits: Sequence[Visit],
        stays: dict[Visit, Stay],
        stored: dict[str, Values],
        gone: set[str],
        openings: dict[str, Visit],
        usual: Sequence[Values],
    ) -> list[tuple[str, Json]]:
        """The rows to upsert, each after its path."""
        listed = {visit.stored["call"] for visit in stays if visit.stored}
        unlisted = [row for name, row in stored.items() if name not in listed and name not in gone]
        rows: dict[str, tuple[str, Json]] = {}
        for calls in sequence(stays, unlisted, usual):
            path = ""
            for visit, stay in calls:
                path = visit.path if visit else path
                if visit or stay.moved_s:
                    row = _row(visit, stay, stored)
                    rows[row["call"]] = path, row
                if stay.moved_s:
                    self.note(f"{path}.timestamps".lstrip("."), "pushed_back", describe_move(stay))
        remaining = {name: row for name, row in stored.items() if name not in gone}
        for name, (_, row) in rows.items():
            remaining[name] = remaining.get(name, {}) | row
        closing = openings | _before_docking(visits, remaining)
        references = {visit.source.transportCallReference for visit in visits}
        for name, call in remaining.items():
            if (visit := closing.get(name)) and not call.get("closed"):
                change = {"closed": True, "closed_for": visit.source.transportCallReference}
                self.note(visit.path, "leg_closed", f"The leg from call {name} is closed to new bookings.")
            elif not visit and call.get("closed_for") in references:
                change = {"closed": None, "closed_for": None}
            else:
                continue
            rows.setdefault(name, (visit.path if visit else "", {"call": name}))[1].update(change)
        for _, row in rows.values():
            row |= {name: iso(row[name]) for name in ("arrival", "departure") if name in row}
        return list(rows.values())

    def stay(self, visit: Visit) -> Stay | None:
        """None for a call that the vessel does not make for cargo."""
        for status in sorted(visit.statuses - STATUSES):
            self.note(visit.path, "unknown_status", f"The status {show(status)} was ignored.")
        if visit.dropped:
            if visit.statuses & NO_CARGO:
                self.note(visit.path, "no_cargo", "The call is not for cargo, and was left out.")
            elif not (visit.stored or visit.replaced):
                detail = "The call is omitted or blank, and matches no stored one."
                self.note(visit.path, "not_stored", detail)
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
        arrival, departure = self._times(visit)
        if departure < arrival:
            detail = "The departure is before the arrival."
            self.fault(f"{visit.path}.timestamps", "out_of_order", detail, "Correct one of them.")
        stay = Stay(location or "", arrival, departure, visit.stored)
        stay.arrival_rank, stay.departure_rank = (min(visit.rank(at), PLANNED) for at in ("ARRI", "DEPA"))
        stay.planned = visit.times.get(("ARRI", "PLN")), visit.times.get(("DEPA", "PLN"))
        if stay.arrival_rank < stay.departure_rank > ESTIMATED:  # a late arrival is news of the departure too
            stay.departure_rank = ESTIMATED
        return stay

    def _times(self, visit: Visit) -> tuple[int, int]:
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
