"""The demo carrier's services, and the vessels and schedule that follow from them. All invented."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, NamedTuple

Row = dict[str, Any]

WEEKS_AHEAD = 36
WEEKS_BEHIND = 7  # longer than any trip, so that cargo already at sea has calls to refer to


class Stop(NamedTuple):
    location: str
    arrival_h: int  # from the Monday, 00:00 UTC, of the week in which the rotation starts
    stay_h: int
    cost: float = 0.0  # per container, on the leg that leaves the stop


class Service(NamedTuple):
    """A weekly service: with n vessels, each takes n weeks over the rotation."""

    code: str
    vessels: tuple[str, ...]
    mode: str
    teu: int
    tonnes: int
    plugs: int
    rotation: tuple[Stop, ...]


SERVICES = (
    Service(
        "TPX",
        ("ALBATROSS", "FULMAR", "GANNET", "PETREL", "PRION", "SHEARWATER"),
        "vessel",
        teu=2400,
        tonnes=20500,
        plugs=55,
        rotation=(
            Stop("TWKHH", 8, 22),
            Stop("CNNGB", 68, 22),
            Stop("CNSHA", 106, 28),
            Stop("KRPUS", 170, 26),
            Stop("USLAX", 494, 72),
            Stop("USOAK", 594, 30),
        ),
    ),
    Service(
        "YSF",
        ("DUNLIN",),
        "vessel",
        teu=420,
        tonnes=4400,
        plugs=20,
        rotation=(Stop("CNTAO", 20, 16), Stop("CNDLC", 60, 16), Stop("KRPUS", 120, 24)),
    ),
    Service(
        "SCF",
        ("PLOVER", "SANDPIPER"),
        "vessel",
        teu=520,
        tonnes=5200,
        plugs=24,
        rotation=(Stop("VNHPH", 70, 36), Stop("PHMNL", 190, 48), Stop("TWKHH", 290, 30)),
    ),
    Service(
        "KJS",
        ("TERN",),
        "vessel",
        teu=110,
        tonnes=1400,
        plugs=10,
        rotation=(
            Stop("JPHKT", 22, 12),
            Stop("KRPUS", 46, 36),
            Stop("JPHKT", 94, 12),
            Stop("KRPUS", 118, 48),
        ),
    ),
    Service(
        "MWR",
        ("MIDWEST-1", "MIDWEST-2"),
        "rail",
        teu=480,
        tonnes=4800,
        plugs=14,
        rotation=(
            Stop("USLAX", 70, 50, 620),
            Stop("USOMA", 198, 8, 190),
            Stop("USCHI", 230, 52, 70),
            Stop("USOMA", 306, 14, 190),
        ),
    ),
    Service(
        "SWR",
        ("SOUTHWEST-1", "SOUTHWEST-2"),
        "rail",
        teu=280,
        tonnes=2900,
        plugs=0,
        rotation=(
            Stop("USLAX", 84, 48, 540),
            Stop("USDAL", 202, 10, 180),
            Stop("USMEM", 238, 58, 60),
            Stop("USDAL", 322, 14, 170),
        ),
    ),
)


def vessels() -> list[Row]:
    return [
        {"vessel": vessel, "teu": s.teu, "tonnes": s.tonnes, "plugs": s.plugs, "mode": s.mode}
        for s in SERVICES
        for vessel in s.vessels
    ]


def schedule(start: date) -> list[Row]:
    """Every call from WEEKS_BEHIND before `start` to WEEKS_AHEAD after it."""
    return [call for service in SERVICES for call in _calls(service, start)]


def _calls(service: Service, start: date) -> Iterator[Row]:
    midnight = datetime.combine(start, time(), UTC)
    first, last = midnight - timedelta(weeks=WEEKS_BEHIND), midnight + timedelta(weeks=WEEKS_AHEAD)
    fleet = len(service.vessels)
    for week in range(-WEEKS_BEHIND - fleet, WEEKS_AHEAD + 1):
        monday = midnight + timedelta(weeks=week, days=-start.weekday())
        year, number, _ = monday.isocalendar()
        voyage = f"{year % 100:02}{number:02}"
        for position, stop in enumerate(service.rotation, 1):
            arrival = monday + timedelta(hours=stop.arrival_h)
            if first <= arrival < last:
                yield {
                    "call": f"{service.code}-{voyage}-{position}",
                    "service": service.code,
                    "vessel": service.vessels[monday.toordinal() // 7 % fleet],
                    "voyage": voyage,
                    "location": stop.location,
                    "arrival": f"{arrival:%Y-%m-%dT%H:%MZ}",
                    "departure": f"{arrival + timedelta(hours=stop.stay_h):%Y-%m-%dT%H:%MZ}",
                    "cost": stop.cost,
                }
