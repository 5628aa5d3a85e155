"""The transport calls of a schedule response, and which stored call each one is."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from app.edge.dcsa.names import Names
from app.edge.dcsa.schedule_schemas import ServiceSchedule, TransportCall, VesselSchedule
from app.workbook.calls import MAX_SHIFT_IN_DOUBT_S, name_calls
from app.workbook.parse import Values

_NOT_CALLING = {"OMIT", "BLNK"}
STATUSES = {*_NOT_CALLING, "ADHO", "PHOT", "PHIN", "SLID", "ROTC", "CUTR"}
BEST_FIRST = ("ACT", "EST", "PLN")


@dataclass
class Visit:
    """A transport call, in the carrier's own codes. None stands for one that the carrier does not have."""

    path: str
    source: TransportCall
    schedule: VesselSchedule
    service: str
    vessel: str | None
    location: str | None
    stored: Values | None = None
    times: dict[tuple[str, str], int] = field(init=False)  # by event and classifier

    def __post_init__(self) -> None:
        self.times = {
            (stamp.eventTypeCode, stamp.eventClassifierCode): int(stamp.eventDateTime.timestamp())
            for stamp in self.source.timestamps
            if stamp.facilityTypeCode == "BRTH"  # not the pilot station
        }

    @property
    def statuses(self) -> set[str]:
        codes = self.source.statusCodes
        return set(filter(None, [self.source.statusCode] if codes is None else codes))

    @property
    def dropped(self) -> bool:
        return bool(self.statuses & _NOT_CALLING)

    @property
    def voyage(self) -> str:
        """A row describes the leg that leaves its call, so this is the export voyage."""
        return self.source.carrierExportVoyageNumber or self.source.carrierImportVoyageNumber

    def best(self, event: str) -> int | None:
        return next((self.times[event, kind] for kind in BEST_FIRST if (event, kind) in self.times), None)

    def rank(self, event: str) -> int:
        return next((n for n, kind in enumerate(BEST_FIRST) if (event, kind) in self.times), len(BEST_FIRST))


def visits_of(services: Sequence[ServiceSchedule], names: Names) -> Iterator[Visit]:
    for i, service in enumerate(services):
        for j, ship in enumerate(service.vesselSchedules):
            # A vessel still to be named may carry a made-up number.
            imo = None if ship.isDummyVessel else ship.vesselIMONumber
            vessel = names.vessel(ship.vesselName, imo, ship.MMSINumber, ship.vesselCallSign)
            for k, call in enumerate(ship.transportCalls):
                place = call.location
                location = names.location(place.UNLocationCode, place.locationName) if place else None
                path = f"{i}.vesselSchedules.{j}.transportCalls.{k}"
                yield Visit(path, call, ship, service.carrierServiceCode, vessel, location)


def identify(visits: Sequence[Visit], stored: dict[str, Values], now: int, whole: bool) -> None:
    """Find each visit's stored call: by its reference, or else as a row without a `call` would."""
    probes: list[tuple[Visit, Values]] = []
    for visit in visits:
        visit.stored = stored.get(visit.source.transportCallReference)
        arrival = visit.best("ARRI") or visit.best("DEPA")
        if visit.stored or (visit.vessel and visit.location and arrival):
            name = visit.stored["call"] if visit.stored else None
            where = {"vessel": visit.vessel, "location": visit.location, "voyage": visit.voyage}
            probes.append((visit, {"call": name, "arrival": arrival, **where}))
    name_calls([probe for _, probe in probes], list(stored.values()), now, whole)
    for visit, probe in probes:
        if not visit.stored and (match := stored.get(probe["call"])):
            # An omitted call is listed again after it is removed, and must not take the voyage's next visit.
            far = abs(match["arrival"] - probe["arrival"]) > MAX_SHIFT_IN_DOUBT_S
            visit.stored = None if visit.dropped and far else match
    taken = {visit.stored["call"] for visit in visits if visit.stored}
    untaken: dict[tuple[object, ...], list[Values]] = {}
    for row in stored.values():
        if row["call"] not in taken:
            untaken.setdefault((row["vessel"], row["location"], row["voyage"]), []).append(row)
    for visit in visits:
        same = untaken.get((visit.vessel, visit.location, visit.voyage), [])
        if not visit.stored and not visit.times and len(same) == 1:
            visit.stored = same.pop()
