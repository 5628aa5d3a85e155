"""The transport calls of a schedule response, and which stored call each one is."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

from app.edge.dcsa.names import Names
from app.edge.dcsa.schedule_schemas import ServiceSchedule, TransportCall, VesselSchedule
from app.workbook.calls import MAX_SHIFT_IN_DOUBT_S, name_calls
from app.workbook.checks import overlap
from app.workbook.parse import Values
from engine.base.clock import DAY

OUT_OF_SERVICE = {"DRYD", "OOSV"}
NO_CARGO = {*OUT_OF_SERVICE, "BUNK"}
_NOT_CALLING = {*NO_CARGO, "OMIT", "BLNK"}
STATUSES = {*_NOT_CALLING, "ADHO", "PHOT", "PHIN", "SLID", "ROTC", "CUTR"}
BEST_FIRST = ("ACT", "EST", "PLN")
NO_VOYAGE = "9999R"
SAME_PORT_STAY_S = 3 * DAY  # two terminals' calls so near are one visit to the port


@dataclass(eq=False)
class Visit:
    """A transport call, in the carrier's own codes. None stands for one that the carrier does not have."""

    path: str
    source: TransportCall
    schedule: VesselSchedule
    service: ServiceSchedule
    vessel: str | None
    location: str | None
    listings: list[tuple[str, int]]  # each vessel's list that has it, and its place there
    stored: Values | None = None
    gave_up: Values | None = None  # its own stored call, for that of the terminal which it replaces
    replaced: bool = False  # by a call at another terminal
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
    def voyage(self) -> str | None:
        """A row describes the leg that leaves its call, so this is the export voyage."""
        return _voyage(self.source.carrierExportVoyageNumber, self.source.carrierImportVoyageNumber)

    @property
    def voyage_reference(self) -> str | None:
        source = self.source
        inbound = None if _voyage(source.carrierExportVoyageNumber) else source.universalImportVoyageReference
        return _voyage(source.universalExportVoyageReference, inbound)

    def best(self, event: str) -> int | None:
        return next((self.times[event, kind] for kind in BEST_FIRST if (event, kind) in self.times), None)

    def rank(self, event: str) -> int:
        return next((n for n, kind in enumerate(BEST_FIRST) if (event, kind) in self.times), len(BEST_FIRST))


def _voyage(*numbers: str | None) -> str | None:
    return next((number for number in numbers if number and number.upper() != NO_VOYAGE), None)


def visits_of(services: Sequence[ServiceSchedule], names: Names) -> Iterator[Visit]:
    for i, service in enumerate(services):
        for j, ship in enumerate(service.vesselSchedules):
            # A vessel still to be named may carry a made-up number.
            imo = None if ship.isDummyVessel else ship.vesselIMONumber
            vessel = names.vessel(ship.vesselName, imo, ship.MMSINumber, ship.vesselCallSign)
            for k, call in enumerate(ship.transportCalls):
                place = call.location
                location = names.location(place.UNLocationCode, place.locationName) if place else None
                path = f"{i}.vesselSchedules.{j}.transportCalls"
                yield Visit(f"{path}.{k}", call, ship, service, vessel, location, [(path, k)])


def identify(
    visits: Sequence[Visit], stored: dict[str, Values], now: int, whole: bool, held: Collection[str]
) -> None:
    """Find each visit's stored call. `held` names the calls that bookings and orders use.

    A call that a feed has given a reference is that reference's alone, until another takes its place.
    """
    known = stored | {row["reference"]: row for row in stored.values() if row["reference"]}
    for visit in visits:
        row = known.get(reference := visit.source.transportCallReference)
        visit.stored = row if row and row["reference"] in (None, reference) else None
    calling = [visit for visit in visits if not visit.dropped]
    # Those that call choose first, or an omitted second terminal would take the first one's call.
    for own in (calling, [visit for visit in visits if visit.dropped]):
        _match([visit for visit in own if not visit.stored], visits, stored, now, whole)
    _change_terminals(visits, stored, whole, held)


def _match(
    seeking: Sequence[Visit], visits: Sequence[Visit], stored: dict[str, Values], now: int, whole: bool
) -> None:
    """Among the calls that have no reference, as a row without a `call` would."""
    taken = {visit.stored["call"] for visit in visits if visit.stored}
    taken |= {name for name, row in stored.items() if row["reference"]}
    probes = {
        visit: {"vessel": visit.vessel, "location": visit.location, "voyage": visit.voyage, "arrival": time}
        for visit in seeking
        if visit.vessel and visit.location and (time := visit.best("ARRI") or visit.best("DEPA"))
    }
    name_calls([*probes.values(), *({"call": name} for name in taken)], list(stored.values()), now, whole)
    for visit, probe in probes.items():
        if match := stored.get(str(probe["call"])):
            # An omitted call is listed again after it is removed, and must not take the voyage's next visit.
            far = abs(match["arrival"] - probe["arrival"]) > MAX_SHIFT_IN_DOUBT_S
            visit.stored = None if visit.dropped and far else match
    taken |= {visit.stored["call"] for visit in seeking if visit.stored}
    untaken: dict[tuple[object, ...], list[Values]] = {}
    for name in stored.keys() - taken:
        row = stored[name]
        untaken.setdefault((row["vessel"], row["location"], row["voyage"]), []).append(row)
    for visit in seeking:
        same = untaken.get((visit.vessel, visit.location, visit.voyage), [])
        if visit.voyage and not visit.stored and not visit.times and len(same) == 1:
            visit.stored = same.pop()


def _change_terminals(
    visits: Sequence[Visit], stored: dict[str, Values], whole: bool, held: Collection[str]
) -> None:
    """Where one call at a port gives way to another, the other carries on under its name."""
    listed = {visit.stored["call"]: visit for visit in visits if visit.stored}
    leaving = defaultdict(list)
    for name, row in stored.items():
        if name not in listed or listed[name].dropped:
            leaving[row["vessel"], row["location"]].append(row)
    for visit in visits:
        arrival, own = visit.best("ARRI") or visit.best("DEPA"), visit.stored
        if visit.dropped or not arrival or (own and own["call"] in held):
            continue
        stay = {"arrival": arrival, "departure": visit.best("DEPA") or arrival}
        rows = leaving[visit.vessel, visit.location]
        for row in sorted(rows, key=lambda row: abs(row["arrival"] - stay["arrival"])):
            going = row["call"] in listed or whole
            near = abs(row["arrival"] - arrival) <= SAME_PORT_STAY_S
            if (going and near and (not own or row["call"] in held)) or (not own and overlap(row, stay)):
                if omitted := listed.get(row["call"]):
                    omitted.stored, omitted.replaced = None, True
                visit.stored, visit.gave_up = row, own
                rows.remove(row)
                break
