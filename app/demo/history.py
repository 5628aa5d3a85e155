"""Gives the demo carrier a past: weeks of simulated requests, decided by the real booking service."""

import heapq
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import UTC, datetime

from app.bookings import service
from app.context import Context
from app.decisions.schemas import Shipment
from app.demo.carrier import workbook
from app.demo.fleet import WEEKS_BEHIND
from app.demo.requests import Request, simulate
from app.keys.roles import Principal
from app.kit.times import iso
from app.ledger.txn import Txn
from app.plans.service import make_and_activate
from app.settings import Settings
from app.tables.service import load_rows
from engine.carrier.tables import WEEK

SEED = 1
WEEKS_SAILED = 5  # cargo that was ready this long ago may still be at sea
WEEKS_BOOKED = 8  # few requests come earlier than this
ACCOUNTS = ("north-agency", "south-agency", "direct")
CUSTOMERS = 40
SIMULATION = Principal("simulation", "system", None)


def populate(settings: Settings, report: Callable[[str], None] = lambda stage: None) -> Counter[str]:
    """Load, book and plan the carrier in an empty database. Return the number of bookings by status."""
    now = settings.now()
    opening = now - WEEKS_BEHIND * WEEK
    report("Loading the built-in carrier")
    with Context.open(settings) as context:
        # Today's count is known from the start, so no past booking promises a box that it lacks.
        load_rows(context.ledger, workbook(datetime.fromtimestamp(now, UTC).date()))
        then = {"fixed_now": opening, "horizon_weeks": WEEKS_BEHIND + WEEKS_BOOKED // 2}
        with Context.open(settings.model_copy(update=then)) as past:
            report(f"Planning as of {WEEKS_BEHIND} weeks ago")
            make_and_activate(past, lambda stage, _share: report(f"  {stage}"))
            tables = past.ledger.snapshot()[0].network.tables
            drawn = simulate(tables, now - WEEKS_SAILED * WEEK, now + WEEKS_BOOKED * WEEK, SEED)
            requests = [request for request in drawn if request.time < now]
            report(f"Deciding {len(requests):,} simulated requests")
            statuses = past.ledger.write_sync(lambda txn: _enter(txn, requests, now, settings), SIMULATION)
        report("Planning from today")
        make_and_activate(context)
    return statuses


def _enter(txn: Txn, requests: Sequence[Request], until: int, settings: Settings) -> Counter[str]:
    """Book and cancel in order of time, moving the transaction's clock along."""
    statuses: dict[str, str] = {}
    cancellations: list[tuple[int, int, str]] = []

    def advance(time: int) -> None:
        while cancellations and cancellations[0][0] <= time:
            txn.now, _, booking_id = heapq.heappop(cancellations)
            statuses[booking_id] = service.cancel(txn, booking_id, SIMULATION)["status"]
        txn.now = max(txn.now, time)

    for number, request in enumerate(requests):
        advance(request.time)
        booking = service.book(txn, _shipment(request, number), ACCOUNTS[number % len(ACCOUNTS)], settings)
        statuses[booking["id"]] = booking["status"]
        sailing = txn.network.itinerary(booking["itinerary"]) if booking["status"] == "confirmed" else None
        if sailing is not None and request.cancels_at is not None:
            time = txn.now + int(request.cancels_at * (sailing.departure - txn.now))
            heapq.heappush(cancellations, (time, number, booking["id"]))
    advance(until)
    return Counter(statuses.values())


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
