"""Go-live: the rows of the `bookings` table become confirmed bookings, without being decided.

This needs no plan, since the first plan should already know of them.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from app.core.ledger.txn import Txn
from app.kit.ids import new_id
from app.kit.times import iso
from app.sales.bookings.service import cargo_fields, create
from app.sales.orders.answers import itinerary_json
from app.sales.orders.requests import MAX_FREIGHT
from app.sales.orders.schemas import CargoLine
from app.workbook.faults import CellError, Findings, show
from app.workbook.parse import Values
from db import workbook
from db.bookings import Booking, Details
from engine.base.clock import DAY
from engine.carrier.holds import Hold
from engine.carrier.network import Network
from engine.carrier.orders import Itinerary
from engine.carrier.terms import DEFAULT_WEIGHT_T_PER_TEU

MAX_DEPARTURE_GAP_S = 3 * DAY  # a booking system's departure may predate the last retiming

_SAME_BOOKING = ("origin", "destination", "containers")


def enter(
    txn: Txn, rows: Sequence[Values], numbers: Mapping[str, int | None], currency: str, findings: Findings
) -> int:
    """Enter the bookings whose references are in `numbers`, and new to the ledger. Return how many."""
    by_reference = defaultdict(list)
    for row in rows:
        if row["reference"] in numbers:
            by_reference[row["reference"]].append(row)
    known = defaultdict(list)
    for booking in workbook.bookings_by_reference(txn.connection, by_reference):
        known[booking["reference"]].append(booking)
    router, legs, entered = None, set(), 0
    for reference, lines in by_reference.items():
        head = {**lines[0], "containers": sum(line["containers"] for line in lines)}
        if twins := [b for b in known[reference] if head["account"] in (None, b["account"])]:
            if any(twins[-1][name] != head[name] for name in _SAME_BOOKING):
                detail = (
                    f"{show(reference)} is in the ledger as {twins[-1]['id']}, which differs from the row."
                )
                mend = "The row was skipped; amend the booking to change it."
                findings.warn("bookings", numbers[reference], "reference", "already_booked", detail, mend)
            continue
        router = router or _Router(txn.network)
        column = "itinerary" if head["itinerary"] else "departure"
        try:
            itinerary = router.route(head)
            column = "rate"
            _book(txn, lines, itinerary, currency)
        except CellError as error:
            findings.fault("bookings", numbers[reference], column, error.code, error.detail, error.mend)
        else:
            legs.update(txn.network.legs_of(itinerary.id))
            entered += 1
    for leg in sorted(legs):
        call = txn.network.calls[leg]
        if call.departure > txn.now and (txn.position.booked[leg] > txn.network.capacity[leg]).any():
            detail = f"The leg from call {call.call} is booked beyond its capacity."
            findings.warn(
                "bookings", None, None, "overbooked", detail, "Check its capacity and its bookings."
            )
    return entered


class _Router:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.visits: dict[tuple[str, str], list[int]] = defaultdict(list)
        for index, call in enumerate(network.calls):
            self.visits[call.vessel, call.location].append(index)

    def route(self, row: Values) -> Itinerary:
        """The row's own itinerary; else its vessel all the way; else the first to arrive after changing."""
        network = self.network
        if row["itinerary"]:
            return self._given(row)
        load = self._load_call(row)
        if discharges := [call for call in self.visits[row["vessel"], row["destination"]] if call > load]:
            return network.describe([(load, discharges[0])])
        origin, destination = (network.location_index[row[end]] for end in ("origin", "destination"))
        lane = origin * len(network.locations) + destination
        start, stop = network.lane_start[lane : lane + 2]
        numbers = start + np.flatnonzero(network.itineraries[start:stop, 0, 0] == load)
        if not len(numbers):
            detail = f"No route was found from call {network.calls[load].call} to {row['destination']}."
            raise CellError("no_route", detail, "Add the calls that it needs, or give its itinerary.")
        return min(map(network.numbered, numbers.tolist()), key=lambda itinerary: itinerary.arrival)

    def _given(self, row: Values) -> Itinerary:
        itinerary = self.network.itinerary(row["itinerary"])
        rides = itinerary.rides if itinerary else ()
        ends = [row["origin"], *(ride.destination for ride in rides)]
        if not itinerary or ends != [*(r.origin for r in rides), row["destination"]]:
            detail = f"{show(row['itinerary'])} does not lead from {row['origin']} to {row['destination']}."
            mend = "Name two calls as LOAD:DISCHARGE, with a comma between rides; or leave it blank."
            raise CellError("unknown_itinerary", detail, mend)
        if rides[0].vessel != row["vessel"]:
            detail = f"The itinerary starts on {show(rides[0].vessel)}, not on {show(row['vessel'])}."
            raise CellError("unknown_itinerary", detail, "Correct one of them.")
        return itinerary

    def _load_call(self, row: Values) -> int:
        calls, wanted = self.network.calls, row["departure"]
        zone = ZoneInfo(self.network.locations[row["origin"]].timezone or "UTC")
        day = datetime.fromtimestamp(wanted, zone).date()

        def distance(index: int) -> tuple[bool, int]:
            # A date alone is midnight, which may be nearer to the evening before than to its own departure.
            departure = calls[index].departure
            return datetime.fromtimestamp(departure, zone).date() != day, abs(departure - wanted)

        nearest = min(self.visits[row["vessel"], row["origin"]], key=distance, default=None)
        if nearest is None or distance(nearest)[1] > MAX_DEPARTURE_GAP_S:
            detail = f"{show(row['vessel'])} does not leave {row['origin']} within 3 days of {iso(wanted)}."
            mend = "Correct the row, or add the call to the schedule, even if it has sailed."
            raise CellError("unknown_sailing", detail, mend)
        return nearest


def _book(txn: Txn, lines: Sequence[Values], itinerary: Itinerary, currency: str) -> None:
    network, head = txn.network, lines[0]
    name = head["class"] or ("standard" if "standard" in network.classes else next(iter(network.classes), ""))
    if name not in network.classes:
        raise CellError("unknown_class", "There is no class to book it in.", "Load the classes table.")
    if sum(line["rate"] * line["containers"] for line in lines) > MAX_FREIGHT:
        detail = f"The freight comes to more than {MAX_FREIGHT:,}."
        raise CellError("out_of_range", detail, "Check that each rate is for one container.")
    # Dated before its boxes were released, or they would be taken again from a count that lacks them.
    released = itinerary.departure - round(network.locations[head["origin"]].release_days * DAY)
    booked_at = min(txn.now, released - 1)
    cancel_share = network.classes[name].cancel_share
    cargo, holds = [], []
    for line in lines:
        code, count, weight_t = line["equipment"], line["containers"], line["weight_t"]
        if weight_t is None:
            usual = network.prices.row((head["origin"], head["destination"], code, name), booked_at)
            weight_t = usual.weight_t if usual else None
        if weight_t is None:
            weight_t = DEFAULT_WEIGHT_T_PER_TEU * network.equipment[code].teu
        gross_kg = count * round(1000 * (weight_t + network.equipment[code].tare_t))
        cargo.append(CargoLine(equipment=code, containers=count, weight_t=weight_t, rate=float(line["rate"])))
        holds.append(Hold("cargo", itinerary.id, code, count, gross_kg, count, 0, cancel_share, booked_at))
    booking = Booking(
        seq=txn.seq + 1,
        id=new_id("bk"),
        version=1,
        status="confirmed",
        mode="record",
        account=head["account"],
        customer=head["customer"],
        reference=head["reference"],
        origin=head["origin"],
        destination=head["destination"],
        cargo_class=name,
        ready=itinerary.departure,
        decision="accept",
        itinerary=itinerary.id,
        pinned=True,
        details=Details(
            itinerary=itinerary_json(itinerary), economics=None, currency=currency, alternatives=[], plan=None
        ),
        requested_at=txn.now,
        updated_at=txn.now,
        **cargo_fields(cargo, [[hold] for hold in holds]),
    )
    create(txn, booking, "booking.confirmed", holds)
