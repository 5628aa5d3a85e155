"""A disruption is an edit of the schedule, so it has the same effects as editing the table."""

from collections.abc import Sequence
from itertools import takewhile

import db.retirement
import db.rolls
from app.core.ledger.txn import Txn
from app.core.retirement.service import recall_calls
from app.core.spelling import respelt_body
from app.kit import previews
from app.kit.ids import new_id
from app.kit.problems import Problem
from app.kit.times import iso
from app.operations.disruptions.schemas import DisruptionRequest
from app.operations.disruptions.waiting import LISTED, brief
from app.operations.tables import service as tables
from app.operations.tables.effects import Json
from app.workbook.edits import Draft, draft_of_patch
from app.workbook.faults import WorkbookError
from engine.base.clock import HOUR
from engine.base.words import when
from engine.carrier.naming import call_name, port_name
from engine.carrier.network import Network
from engine.carrier.tables import Call

KIND, SUBJECT = "disruption.recorded", "schedule"
_AMOUNTS = {"hours", "recover_hours", "arrived", "teu", "tonnes", "plugs"}


def record(txn: Txn, asked: DisruptionRequest, dry_run: bool, as_previewed: str | None = None) -> Json:
    asked = respelt_body(txn.network, asked)
    _reach_back(txn, asked)
    calls = _calls(txn.network, asked, txn.now)
    draft, changed = _draft(txn.network, asked, calls)
    named = [_call_json(call) for call in calls[: len(changed)]]
    try:
        report = tables.edit(txn, draft, tables.Options(confirm=True, dry_run=dry_run))
    except WorkbookError as error:
        raise _impossible(error.faults[0].detail) from None
    del report["tables"]
    # Cargo that only runs late is left out: on a busy ship that list changes between any look and click.
    hit = [
        [each["id"] for each in report[name]]
        for name in ("disrupted", "missed_connections", "overfilled_legs")
    ]
    preview = previews.token(named, hit)
    previews.require_same(as_previewed, preview, "The ship's schedule, or what would lose its sailing,")
    answer = {
        "id": None if dry_run else new_id("dis"),
        "kind": asked.kind,
        "vessel": calls[0].vessel,
        "calls": changed,
        "first_call": named[0],
        "asked": asked.model_dump(include=_AMOUNTS, exclude_none=True),
        "note": asked.note,
        "recorded_at": iso(txn.now),
        **report,
    }
    txn.record(KIND, SUBJECT, answer)
    if not dry_run:
        return answer
    return {**answer, "preview": preview, "bookings": _bookings_hit(txn, report)}


def _call_json(call: Call) -> Json:
    times = {"arrival": iso(call.arrival), "departure": iso(call.departure)}
    return {"call": call.call, "voyage": call.voyage, "location": call.location, **times}


def _bookings_hit(txn: Txn, report: Json) -> list[Json]:
    """Enough to tell who they are. The worst effect comes first, and each booking once."""
    effects: dict[str, str] = {}
    for effect in ("disrupted", "missed_connections", "on_overfilled_legs", "retimed"):
        for held in report[effect]:
            if held["kind"] == "booking" and len(effects) < LISTED:
                effects.setdefault(held["id"], effect)
    found = db.rolls.named(txn.connection, list(effects))
    return [{**brief(booking), "effect": effects[booking.id]} for booking in found]


def _reach_back(txn: Txn, asked: DisruptionRequest) -> None:
    """A ship may be reported late at a call that is retired."""
    if txn.network.tables.past is None:
        return
    if asked.call:
        departure = call.departure if (call := txn.network.call(asked.call)) else None
    elif any((call.vessel, call.voyage) == (asked.vessel, asked.voyage) for call in txn.network.calls):
        return
    else:
        voyage = {"vessel": asked.vessel or "", "voyage": asked.voyage or ""}
        departure = db.retirement.first_departure(txn.connection, 0, voyage)
    if departure is not None:
        recall_calls(txn, departure)


def _calls(network: Network, asked: DisruptionRequest, now: int) -> list[Call]:
    first = _number(network, asked.call, "call") if asked.call else _voyage_start(network, asked, now)
    calls = network.calls[first : network.last_call[first] + 1]
    # A ship that is late has not left, whatever the schedule says.
    if asked.kind != "delay" and calls[0].departure <= now:
        detail = (
            f"{calls[0].vessel} left {port_name(network, calls[0].location)} at {when(calls[0].departure)}, "
            "and sailed legs are fixed."
        )
        mend = "Start from a later call, or record a delay first if it has not left."
        raise Problem(409, "already_sailed", detail, "call" if asked.call else "voyage", mend)
    if asked.through is not None:
        count = _number(network, asked.through, "through") - first + 1
        if not 0 < count <= len(calls):
            last = call_name(network, network.calls[first + count - 1])
            detail = f"{last} does not follow {call_name(network, calls[0])}."
            raise Problem(422, "invalid_request", detail, "through", "Name a later call of the same vessel.")
        return calls[:count]
    if asked.kind in ("delay", "omitted_call"):
        return calls if asked.kind == "delay" else calls[:1]
    if calls[0].voyage is None:
        detail = f"{call_name(network, calls[0])} has no voyage number, so its voyage has no known end."
        raise Problem(422, "invalid_request", detail, "through", "Name the last call that it affects.")
    return list(takewhile(lambda call: call.voyage == calls[0].voyage, calls))


def _number(network: Network, call: str, field: str) -> int:
    if call not in network.call_index:
        mend = "Choose a call of the schedule."
        raise Problem(422, "unknown_call", f"There is no call {call!r}.", field, mend)
    return network.call_index[call]


def _voyage_start(network: Network, asked: DisruptionRequest, now: int) -> int:
    """The voyage's first call still to leave, or else its last."""
    found = [n for n, c in enumerate(network.calls) if (c.vessel, c.voyage) == (asked.vessel, asked.voyage)]
    if not found:
        detail = f"The schedule has no voyage {asked.voyage!r} of {asked.vessel!r}."
        raise Problem(422, "unknown_voyage", detail, "voyage", "Check both against the schedule table.")
    return next((number for number in found if network.calls[number].departure > now), found[-1])


def _draft(network: Network, asked: DisruptionRequest, calls: Sequence[Call]) -> tuple[Draft, list[str]]:
    rows: list[Json] = [{"call": call.call} for call in calls]
    if asked.kind == "delay":
        rows = _delayed(network, asked, calls)
    elif asked.kind == "smaller_vessel":
        rows = [row | asked.model_dump(include={"teu", "tonnes", "plugs"}, exclude_none=True) for row in rows]
    upsert, delete = (rows, []) if asked.kind in ("delay", "smaller_vessel") else ([], rows)
    if asked.kind == "blank_sailing" and _ends_a_voyage(network, calls[0]):
        upsert, delete = [rows[0] | {"closed": True}], rows[1:]
    return draft_of_patch("schedule", upsert, delete), [row["call"] for row in rows]


def _ends_a_voyage(network: Network, call: Call) -> bool:
    """A voyage's opening call is where the one before lands its last cargo."""
    before = network.calls[network.call_index[call.call] - 1]
    return before.vessel == call.vessel and before.arrival < call.arrival and before.voyage != call.voyage


def _delayed(network: Network, asked: DisruptionRequest, calls: Sequence[Call]) -> list[Json]:
    late_s, recover_s = max(round((asked.hours or 0) * HOUR), 1), round((asked.recover_hours or 0) * HOUR)
    rows = []
    for number, call in enumerate(calls):
        if number:
            late_s -= min(recover_s, (call.arrival - calls[number - 1].departure) // 2)
        if late_s <= 0:
            break
        arrival = call.arrival if asked.arrived and not number else call.arrival + late_s
        rows.append({"call": call.call, "arrival": iso(arrival), "departure": iso(call.departure + late_s)})
    last = network.call_index[calls[-1].call]
    # The table would take calls that overtake the next one for a new rotation.
    if network.is_leg[last] and calls[-1].departure + late_s > network.arrival[last + 1]:
        late, following = (call_name(network, call) for call in network.calls[last : last + 2])
        cause = f"{late} would end after {following} begins."
        raise _impossible(cause, "through", "Let the delay run through a later call, or omit a call first.")
    return rows


def _impossible(cause: str, field: str | None = None, mend: str | None = None) -> Problem:
    return Problem(422, "invalid_disruption", f"The schedule would be impossible: {cause}", field, mend)
