"""A made-up carrier with two ports at each end, for contracts over ranges.

The clock stands at Monday 2027-01-04. In week w one of three ships of 100 TEU calls at SHA-w (it leaves
on day 7w + 2.5), NGB-w (3.5), LAX-w (10.5) and OAK-w (11.5). Handling costs 100 in China and 150 in America.
"""

import pytest

from app.edge.audit.checks import audit
from app.planning.plans.service import make_and_activate
from tests.support.api import api_on_copy, at, open_api

PORTS = {"SHA": ("CNSHA", 2), "NGB": ("CNNGB", 3), "LAX": ("USLAX", 10), "OAK": ("USOAK", 11)}
SHIPS = ("ALBA", "BORA", "CORA")
TEU = {"22G1": 1, "42G1": 2, "45G1": 2}
GROUPS = {"CHINA": ("CNSHA", "CNNGB"), "WEST": ("USLAX", "USOAK"), "DRY": tuple(TEU)}
LANES = [(a, b) for a in GROUPS["CHINA"] for b in GROUPS["WEST"]]
# Its first week is that of SHA-1.
TERMS = {"origin": "CHINA", "destination": "WEST", "equipment": "DRY", "teu": 20, "weight_t": 10}
TERMS |= {"start": at(7), "weeks": 3, "rate": 1000}


def schedule(weeks=10):
    return [
        {"call": f"{name}-{week}", "vessel": SHIPS[week % 3], "location": code, "voyage": f"V{week}"}
        | {"arrival": at(7 * week + day), "departure": at(7 * week + day + 0.5), "service": "PACIFIC"}
        for week in range(weeks)
        for name, (code, day) in PORTS.items()
    ]


def tables():
    codes = [code for code, _ in PORTS.values()]
    return {
        "locations": [
            {"code": code, "handling_cost": 100 if code < "US" else 150, "lease_cost": 900} for code in codes
        ],
        "vessels": [{"vessel": name, "teu": 100} for name in SHIPS],
        "schedule": schedule(),
        "groups": [{"group": name, "member": code} for name, codes in GROUPS.items() for code in codes],
        "demand": [
            {"origin": a, "destination": b, "equipment": "42G1", "class": "standard"}
            | {"containers": 12, "rate": 2000, "weight_t": 10}
            for a, b in LANES
        ],
        "stock": [{"location": code, "equipment": kind, "empty": 5000} for code in codes for kind in TEU],
    }


def signing(api, **changes):
    body = {
        name: value for name, value in {**TERMS, "account": "acme", **changes}.items() if value is not None
    }
    return api.planner.post("/v1/contracts", json=body)


def sign(api, **changes):
    response = signing(api, **changes)
    assert response.status_code == 201, response.text
    return response.json()["id"]


def request(containers=1, equipment="42G1", lane=LANES[0], week=1, rate=None, **fields):
    line = {"equipment": equipment, "containers": containers, "rate": rate}
    return {"origin": lane[0], "destination": lane[1], "ready": at(7 * week), "cargo": [line], **fields}


def book(api, *args, **fields):
    return api.agent.post("/v1/bookings", json=request(*args, **fields)).json()


def shown(api, contract):
    return api.planner.get(f"/v1/contracts/{contract}").json()


def left(api, contract, field="available_teu"):
    return [row[field] for row in shown(api, contract)["allotments"]]


def move_clock(api, day):
    assert api.planner.put("/v1/clock", json={"now": at(day)}).status_code == 200


def findings(api):
    with api.context.database.read() as connection:
        return audit(connection).findings


@pytest.fixture(scope="session")
def range_carrier(databases, loaded_carrier):
    url = databases.copy(loaded_carrier[0])
    with open_api(url, loaded_carrier[1]) as opened:
        opened.load(**tables())
        make_and_activate(opened.context)
    return url, loaded_carrier[1]


@pytest.fixture
def ranged(databases, range_carrier):
    with api_on_copy(databases, range_carrier) as opened:
        yield opened
