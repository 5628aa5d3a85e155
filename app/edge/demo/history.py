"""Gives the demo carrier a past: weeks of simulated requests, decided by the real booking service."""

import heapq
from collections import Counter, deque
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from functools import partial
from itertools import pairwise

from app.core.context import Context
from app.core.keys.roles import Principal
from app.core.ledger.txn import Txn
from app.edge.demo.carrier import workbook
from app.edge.demo.empties import complete_empties, order_empties
from app.edge.demo.fleet import WEEKS_BEHIND
from app.edge.demo.policies import queue_policies
from app.edge.demo.requests import Request, simulate
from app.kit.settings import Settings
from app.kit.times import iso
from app.operations.tables.service import load_rows
from app.planning.plans.service import make_and_activate
from app.sales.bookings import service
from app.sales.orders.schemas import Shipment
from engine.base.clock import WEEK
from engine.replay.market_path import MarketPath

SEED = 1
MARKET_SEED = 2  # its rates end near those of the `demand` table
PLANNED_WEEKS_AGO = (WEEKS_BEHIND, 4, 3, 2, 1)  # nightly plans would take too long
WEEKS_BOOKED = 8  # few requests come earlier than this
ACCOUNTS = ("north-agency", "south-agency", "direct")
CUSTOMERS = 40
SIMULATION = Principal("simulation", "system", None)


def populate(settings: Settings, report: Callable[[str], None]) -> Counter[str]:
    """Load, book and plan the carrier in an empty database. Return the number of bookings by status."""
    now = settings.now()
    opening = now - PLANNED_WEEKS_AGO[0] * WEEK
    report("Loading the built-in carrier")
    with Context.open(settings) as context:
        # Today's count is known from the start, so no past booking promises a box that it lacks.
        load_rows(context.ledger, workbook(datetime.fromtimestamp(now, UTC).date(), empties_at_sea=True))
        tables = context.ledger.snapshot()[0].network.tables
        market = MarketPath(opening, PLANNED_WEEKS_AGO[0] + 1, MARKET_SEED)
        requests = simulate(tables, opening, now + WEEKS_BOOKED * WEEK, SEED, market)
        shippers = _Shippers([request for request in requests if request.time >= opening], settings)
        moves: list[str] = []
        for weeks, next_weeks in pairwise((*PLANNED_WEEKS_AGO, 0)):
            then = now - weeks * WEEK
            with Context.open(settings.model_copy(update={"fixed_now": then})) as past:
                if then == opening:  # before any cargo, so that they find room
                    moves = past.ledger.write_sync(partial(order_empties, until=now), SIMULATION)
                _publish_index(past, market)
                report(f"Planning as of {iso(then)[:10]}")
                make_and_activate(past)
                report("Deciding simulated requests")
                past.ledger.write_sync(partial(shippers.act, until=now - next_weeks * WEEK), SIMULATION)
        context.ledger.write_sync(partial(complete_empties, ids=moves), SIMULATION)
        _publish_index(context, market)
        report("Planning from today")
        make_and_activate(context)
        context.ledger.write_sync(queue_policies, SIMULATION)
    return Counter(shippers.statuses.values())


def _publish_index(context: Context, market: MarketPath) -> None:
    """Only the weeks that have ended, since a later row would count as the planner's outlook."""
    now = context.settings.now()
    rows = [
        {"date": iso(row.date), "index": round(row.index, 1)} for row in market.index() if row.date <= now
    ]
    load_rows(context.ledger, {"market": rows})


class _Shippers:
    """Books and cancels in order of time, moving the transaction's clock along."""

    def __init__(self, requests: Sequence[Request], settings: Settings) -> None:
        self.statuses: dict[str, str] = {}
        self._requests = deque(requests)
        self._cancellations: list[tuple[int, int, str]] = []
        self._settings = settings

    def act(self, txn: Txn, until: int) -> None:
        while self._requests and self._requests[0].time < until:
            request = self._requests.popleft()
            self._cancel(txn, request.time)
            self._book(txn, request)
        self._cancel(txn, until)

    def _book(self, txn: Txn, request: Request) -> None:
        txn.now, number = request.time, len(self.statuses)
        account = ACCOUNTS[number % len(ACCOUNTS)]
        booking = service.book(txn, _shipment(request, number), account, self._settings)
        self.statuses[booking.id] = booking.status
        sailing = service.sailing_of(booking, txn.network) if booking.status == "confirmed" else None
        if sailing is not None and request.cancels_at is not None:
            time = txn.now + int(request.cancels_at * (sailing.departure - txn.now))
            heapq.heappush(self._cancellations, (time, number, booking.id))

    def _cancel(self, txn: Txn, until: int) -> None:
        while self._cancellations and self._cancellations[0][0] <= until:
            txn.now, _, booking_id = heapq.heappop(self._cancellations)
            self.statuses[booking_id] = service.cancel(txn, booking_id, SIMULATION).status


def _shipment(request: Request, number: int) -> Shipment:
    demand = request.demand
    line = {
        "equipment": demand.equipment,
        "containers": request.containers,
        "weight_t": request.weight_t,
        "rate": request.rate,
    }
    return Shipment.model_validate(
        {
            "origin": demand.origin,
            "destination": demand.destination,
            "ready": iso(request.ready),
            "class": demand.cargo_class,
            "customer": f"Shipper {number % CUSTOMERS + 1:02}",
            "reference": f"SIM-{number + 1:05}",
            "cargo": [line],
        }
    )
