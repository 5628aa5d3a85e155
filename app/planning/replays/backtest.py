"""A workbook's bookings and history, recorded in a ledger of their own as a pilot would have sent them."""

import heapq
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from itertools import count
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from pydantic import ValidationError

import db.bookings
from app.core.context import Context
from app.core.keys.roles import Principal
from app.core.ledger.txn import Txn
from app.empties.moves import service as moves
from app.empties.moves.schemas import MoveOrder
from app.kit.problems import Problem
from app.kit.settings import Settings
from app.kit.times import iso
from app.operations.actuals import service as actuals
from app.operations.actuals.schemas import Actual
from app.operations.tables.service import load_rows
from app.planning.plans.service import make_and_activate
from app.planning.replays.requests import Rows
from app.sales.bookings import service as bookings
from app.sales.orders.schemas import Shipment
from app.workbook.output import show_row
from app.workbook.parse import Values
from app.workbook.spec import TABLES
from engine.base.clock import NEVER, WEEK
from engine.base.words import day
from engine.carrier.network import TEU, TONNES
from engine.desk.lifts import advise_lifts

ASSUMED = (
    "A workbook does not say which sailing past cargo took, or how empties moved. So it is recorded on the "
    "sailing with the lowest floor, empties move as the plan advises, and `stock` is the opening count."
)

_CARRIER = Principal("workbook", "system", None)
_CANCEL, _LIFT, _REQUEST = range(3)  # at one instant, in this order

Progress = Callable[[str, float], None]


class Backtest(NamedTuple):
    context: Context
    start: int
    last_request: int
    requests: int  # rows of `history` that were recorded
    left_out: Counter[str]  # the other rows from the start on, by cause


@contextmanager
def backtest(
    rows: Rows,
    settings: Settings,
    start: int | None = None,
    progress: Progress | None = None,
    advised: bool = True,
) -> Iterator[Backtest]:
    """History that is ready before `start` is the forecast's past. By default that is the first call.

    A row may name its `itinerary`. Unless `advised`, only the first plan is made and no empty moves.
    """
    if start is None:
        start = first_call(rows, settings.now())
    history = rows.get("history", ())
    past = [row for row in history if max(row["requested"], row["ready"]) < start]
    later = [row for row in history if max(row["requested"], row["ready"]) >= start]
    # A booking that is in both tables counts once, from the history, which knows when it was requested.
    known = {row["reference"] for row in later if row["outcome"] not in ("rejected", "lost")}
    opening = {
        **rows,
        "history": past,
        "bookings": [row for row in rows.get("bookings", ()) if row["reference"] not in known],
        "stock": [{**row, "counted_at": start} for row in rows.get("stock", ())],
        "market": [row for row in rows.get("market", ()) if row["date"] <= start],
    }
    with TemporaryDirectory(prefix="headhaul-") as folder:
        own = {"database_url": f"sqlite:///{folder}/results.db", "fixed_now": start}
        with Context.open(settings.model_copy(update=own)) as context:
            _load(context, {name: table for name, table in opening.items() if table})
            pilot = _Pilot(context, start, rows.get("market", ()))
            pilot.play(later, advised, progress)
            last = max((row["requested"] for row in history), default=start)
            yield Backtest(context, start, last, pilot.counts.pop("", 0), pilot.counts)


def first_call(rows: Rows, default: int) -> int:
    first: int = min((call["arrival"] for call in rows.get("schedule", ())), default=default)
    return first


def _load(context: Context, rows: Rows) -> None:
    records = {name: [show_row(TABLES[name], row, as_text=True) for row in rows[name]] for name in rows}
    load_rows(context.ledger, records)


_Event = tuple[int, int, int, Callable[[Txn], None]]


class _Pilot:
    """A plan is made each week. Empties move as the plan advises."""

    def __init__(self, context: Context, start: int, index: Sequence[Values]) -> None:
        self._context, self._start, self._index = context, start, index
        self._events: list[_Event] = []
        self._turn = count()
        self.counts = Counter[str]()  # rows by the cause for leaving them out; "" for the others

    def play(self, history: Sequence[Values], advised: bool, progress: Progress | None) -> None:
        network, start = self._context.ledger.private_view().network, self._start
        last_departure = int(network.departure[network.is_leg].max(initial=0))
        last = 0
        for row in history:
            if row["outcome"] == "lost":
                self.counts["lost_quote"] += 1
            elif max(row["requested"], row["ready"]) >= last_departure:
                self.counts["beyond_schedule"] += 1
            else:
                last = max(last, row["requested"], start)
                self._expect(max(row["requested"], start), _REQUEST, partial(self._record, row))
        if not self._events:
            return
        for call in np.flatnonzero(network.is_leg & (network.departure > start)).tolist():
            if advised and network.departure[call] <= last:
                self._expect(int(network.departure[call]) - 1, _LIFT, partial(self._lift, call))
        for week in range(start, last + 1, WEEK):
            if progress:
                progress(f"the week of {day(week)}", (week - start) / (last + 1 - start))
            if published := [row for row in self._index if row["date"] <= week]:
                _load(self._context, {"market": published})
            if advised or week == start:
                make_and_activate(self._context)
            self._until(week + WEEK if week + WEEK <= last else NEVER)

    def _expect(self, time: int, kind: int, act: Callable[[Txn], None]) -> None:
        heapq.heappush(self._events, (time, kind, next(self._turn), act))

    def _until(self, end: int) -> None:
        """One write for a whole week, whose clock is set for each event in turn."""
        events, counts = self._events, self.counts

        def write(txn: Txn) -> None:
            self._events, self.counts = list(events), counts.copy()  # a write may be run again
            while self._events and self._events[0][0] < end:
                txn.now, _, _, act = heapq.heappop(self._events)
                act(txn)
            txn.move_clock(txn.now if end == NEVER else end)

        self._context.ledger.write_sync(write)

    def _record(self, row: Values, txn: Txn) -> None:
        line = {name: row[name] for name in ("equipment", "containers", "weight_t")}
        rate = next((float(row[name]) for name in ("rate", "quoted") if row[name] is not None), None)
        body = {name: row[name] for name in ("origin", "destination", "class", "customer", "reference")}
        body |= {"ready": iso(row["ready"]), "cargo": [line | {"rate": rate}], "mode": "record"}
        body["itinerary"] = row.get("itinerary")
        try:
            shipment = Shipment.model_validate(body | {"refused": row["outcome"] == "rejected"})
            booking = bookings.book(txn, shipment, None, self._context.settings)
        except (Problem, ValidationError) as fault:  # either is raised before anything is written
            self.counts[fault.code if isinstance(fault, Problem) else "invalid_request"] += 1
            return
        self.counts[""] += 1
        sailing = bookings.sailing_of(booking, txn.network) if booking.status == "confirmed" else None
        if sailing and (row["outcome"] in ("cancelled", "no_show") or row["cancelled"] is not None):
            time = max(min(row["cancelled"] or NEVER, sailing.departure), txn.now)
            self._expect(time, _CANCEL, partial(self._cancel, booking, time >= sailing.departure))

    def _cancel(self, booking: db.bookings.Booking, no_show: bool, txn: Txn) -> None:
        if no_show:
            actuals.record(txn, booking.id, Actual(kind="no_show"), _CARRIER, None)
        else:
            bookings.cancel(txn, booking.id, _CARRIER)

    def _lift(self, call: int, txn: Txn) -> None:
        network = txn.network
        free = (network.capacity[call] - txn.position.booked[call]).tolist()
        for lift in advise_lifts(txn.desk, call, txn.now, {}, None, free[TEU], free[TONNES]):
            if lift.containers:
                itinerary = network.describe([(call, lift.discharge)]).id
                order = MoveOrder(itinerary=itinerary, equipment=lift.equipment, containers=lift.containers)
                with suppress(Problem):  # the ledger has no room for it after all, so it stays ashore
                    moves.order(txn, order)
