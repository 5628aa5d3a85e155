"""The built-in carrier as workbook rows. The places are real; every cost, ship and volume is invented."""

from collections import Counter
from datetime import date

from app.edge.demo import fleet, market
from app.edge.demo.fleet import Row

PLACE_COLUMNS = (
    "code", "name", "latitude", "longitude", "timezone", "handling_cost", "lease_cost", "lease_limit",
)  # fmt: skip
ASIAN_PORTS = (
    ("CNSHA", "Shanghai", 31.35, 121.60, "Asia/Shanghai", 130, 950, 300),
    ("CNNGB", "Ningbo", 29.93, 121.85, "Asia/Shanghai", 125, 950, 200),
    ("CNTAO", "Qingdao", 36.02, 120.21, "Asia/Shanghai", 120, 1000, 80),
    ("CNDLC", "Dalian", 39.00, 121.87, "Asia/Shanghai", 120, 1000, 50),
    ("KRPUS", "Busan", 35.08, 128.81, "Asia/Seoul", 140, 900, 200),
    ("TWKHH", "Kaohsiung", 22.57, 120.31, "Asia/Taipei", 135, 900, 120),
    ("JPHKT", "Hakata", 33.65, 130.41, "Asia/Tokyo", 190, 850, 40),
    ("VNHPH", "Haiphong", 20.85, 106.75, "Asia/Ho_Chi_Minh", 100, 1100, 80),
    ("PHMNL", "Manila", 14.61, 120.95, "Asia/Manila", 125, 900, 40),
)
AMERICAN_PORTS = (
    ("USLAX", "Los Angeles", 33.74, -118.26, "America/Los_Angeles", 320, 350, 200),
    ("USOAK", "Oakland", 37.80, -122.32, "America/Los_Angeles", 300, 400, 80),
)
RAMPS = (
    ("USCHI", "Chicago", 41.85, -87.65, "America/Chicago", 140, 400, 40),
    ("USDAL", "Dallas", 32.78, -96.80, "America/Chicago", 130, 400, 20),
    ("USMEM", "Memphis", 35.12, -90.02, "America/Chicago", 125, 700, 5),
    ("USOMA", "Omaha", 41.26, -95.94, "America/Chicago", 120, None, None),
)
TERMS_COLUMNS = (
    "transshipment_cost", "empty_handling_cost", "holding_cost",
    "release_days", "turn_days", "connection_hours", "cutoff_hours", "damage_share", "repair_cost",
)  # fmt: skip
TERMS = (
    (ASIAN_PORTS, (70, 45, 1.5, 3, 6, 12, 24, 0.03, 160)),
    (AMERICAN_PORTS, (120, 110, 4, 3, 8, 12, 24, 0.03, 280)),
    (RAMPS, (60, 50, 3, 2, 5, 6, 12, 0.03, 240)),
)

# These two ramps load far more than they discharge, and live from one train of empties to the next.
SHORT_DEPOTS = {("USMEM", "45G1"): 150, ("USOMA", "45G1"): 55, ("USOMA", "45R1"): 24}
WEEKS_OF_EXPORTS = 1.5  # a depot's working stock
WEEKS_OF_DEFICIT = 3.5  # and what it holds against the wait for empties from across the ocean
WEEKS_OF_SURPLUS = 1.0  # or what has piled up since the last evacuation
WEEKS_AT_SEA = 2.0  # the part of the deficit that empties already under way will meet
DAMAGED_SHARE = 0.06  # of the empties counted

# The type asked for, the type given, the lane, and the rebate. Reefers go out dry to where meat is loaded.
SUBSTITUTES = (
    ("42G1", "45G1", None, None, 0),
    ("45G1", "42G1", None, None, 150),
    ("42G1", "45R1", None, "USLAX", 250),
    ("45G1", "45R1", None, "USLAX", 350),
    ("45G1", "45R1", None, "USOAK", 350),
    ("45G1", "45R1", None, "USOMA", 350),
)
# Trucks and a coastal barge, both ways: the two ends, days, cost, and containers a week.
HAULS = (
    ("CNSHA", "CNNGB", 2, 170, 120),
    ("USLAX", "USOAK", 2, 520, 60),
    ("USCHI", "USOMA", 2, 600, 25),
    ("USDAL", "USMEM", 2, 580, 25),
)
# The drop-off charge, and boxes a week. Lessors want boxes back in Asia, and take few in America.
OFF_HIRE = {
    "CNSHA": (60, 100),
    "CNNGB": (60, 60),
    "KRPUS": (90, 60),
    "TWKHH": (90, 40),
    "USLAX": (300, 40),
    "USOAK": (300, 20),
    "USCHI": (400, 10),
}


def workbook(start: date, empties_at_sea: bool = False) -> dict[str, list[Row]]:
    """The carrier on the morning of `start`, with ships at sea and 36 weeks of schedule ahead."""
    return {
        "locations": _locations(),
        "vessels": fleet.vessels(),
        "schedule": fleet.schedule(start),
        "classes": market.classes(),
        "demand": market.demand(),
        "stock": _stock(start, WEEKS_OF_DEFICIT - empties_at_sea * WEEKS_AT_SEA),
        "accounts": [{"account": "*", "max_discount": 0.1, "max_share": 0.5}],
        "substitutes": [
            dict(zip(("equipment", "substitute", "origin", "destination", "cost"), row, strict=True))
            for row in SUBSTITUTES
        ],
        "hauls": [
            {"origin": origin, "destination": destination, "days": days, "cost": cost, "weekly_limit": limit}
            for one, other, days, cost, limit in HAULS
            for origin, destination in ((one, other), (other, one))
        ],
    }


def _locations() -> list[Row]:
    return [
        dict(zip(PLACE_COLUMNS + TERMS_COLUMNS, place + terms, strict=True))
        | dict(zip(("off_hire_cost", "off_hire_limit"), OFF_HIRE.get(place[0], (None, None)), strict=True))
        for places, terms in TERMS
        for place in places
    ]


def _stock(start: date, weeks_of_deficit: float) -> list[Row]:
    exports: Counter[tuple[str, str]] = Counter()
    imports: Counter[tuple[str, str]] = Counter()
    for origin, destination, equipment, containers, *_ in market.LANES:
        exports[origin, equipment] += containers
        imports[destination, equipment] += containers
    rows = []
    for depot in sorted(exports.keys() | imports.keys()):
        deficit = exports[depot] - imports[depot]
        buffer = max(weeks_of_deficit * deficit, -WEEKS_OF_SURPLUS * deficit)
        empty = SHORT_DEPOTS.get(depot, round(WEEKS_OF_EXPORTS * exports[depot] + buffer))
        count = {"empty": empty, "damaged": round(DAMAGED_SHARE * empty), "counted_at": f"{start}T00:00Z"}
        rows.append({"location": depot[0], "equipment": depot[1], **count})
    return rows
