"""Shorthand for the routes that deal in empties."""

from app.kit.settings import Settings
from tests.support.api import tables


def move(containers=5, load="LAX-0", discharge="SHA-2", equipment="42G1"):
    return {"load_call": load, "discharge_call": discharge, "equipment": equipment, "containers": containers}


def haul(containers=5, origin="VNSGN", destination="CNSHA", **fields):
    ends = {"origin": origin, "destination": destination}
    return {**ends, "equipment": "42G1", "containers": containers, **fields}


def supply(kind="lease", containers=5, location="CNSHA", **fields):
    return {"kind": kind, "location": location, "equipment": "42G1", "containers": containers, **fields}


def post(client, path, body=None, status=201, **options):
    response = client.post(path, json=body, **options)
    assert response.status_code == status, response.text
    return response.json()


def items(client, path, **query):
    response = client.get(path, params={"limit": 10_000, **query})
    assert response.status_code == 200, response.text
    return response.json()["items"]


def by_day(client, location, figure="committed", equipment="42G1", **query):
    return [
        row[figure] for row in items(client, "/v1/stock", location=location, equipment=equipment, **query)
    ]


def upsert(client, table, *rows):
    response = client.patch(f"/v1/tables/{table}", json={"upsert": list(rows)})
    assert response.status_code == 200, response.text


def count(client, location, empty, equipment="42G1", **columns):
    upsert(client, "stock", {"location": location, "equipment": equipment, "empty": empty, **columns})


def paged(client, path, limit, **filters):
    found, query = [], {"limit": limit, **filters}
    while True:
        page = client.get(path, params=query).json()
        found += page["items"]
        if page["next"] is None:
            return found
        query["cursor"] = page["next"]


def needy_tables():
    """A carrier whose plan has sailings, hauls, repairs and off-hires: CNSHA has no sound box."""
    costs = {"CNSHA": {"repair_cost": 100}, "USLAX": {"off_hire_cost": 0, "off_hire_limit": 30}}
    stock = ("CNSHA", 0, 12), ("USLAX", 1000, 0), ("VNSGN", 50, 0)
    return {
        "locations": [
            {**row, "holding_cost": 2, **costs.get(row["code"], {})} for row in tables()["locations"]
        ],
        "stock": [{"location": at, "equipment": "42G1", "empty": n, "damaged": bad} for at, n, bad in stock],
        "hauls": [{"origin": "VNSGN", "destination": "CNSHA", "days": 1, "cost": 50, "weekly_limit": 6}],
    }


def set_clock(monkeypatch, seconds):
    monkeypatch.setattr(Settings, "now", lambda _: int(seconds))


def named_needy_tables():
    """The same with names and coordinates, for a screen."""
    places = {
        "CNSHA": ("Shanghai", 31, 121),
        "USLAX": ("Los Angeles", 34, -118),
        "VNSGN": ("Sài Gòn", 11, 107),
    }
    needy = needy_tables()
    for row in needy["locations"]:
        row.update(zip(("name", "latitude", "longitude"), places[row["code"]], strict=True))
    return needy
