"""The fast path against the routes, which a content type that it does not know still reaches."""

import json
import random

import pytest

from app.core.context import Context
from app.core.keys.service import create_key
from app.kit.settings import Settings
from app.operations.tables.service import load_rows
from app.planning.plans.service import make_and_activate
from app.sales.decisions import fast, routes
from tests.support.api import HOLDERS, NOW, api_on_copy, at, shipment, tables

FAST, ORDINARY = "application/json", "application/json; profile=ordinary"
ONE, BATCH = fast.ONE, fast.BATCH
LANES = [("CNSHA", "USLAX")] * 4 + [("USLAX", "CNSHA"), ("VNSGN", "USLAX"), ("VNSGN", "CNSHA")] * 2
LANES += [("USLAX", "VNSGN"), ("USLAX", "USLAX"), ("NOWHERE", "USLAX"), ("CNSHA", "NOWHERE")]


def varied_tables():
    """Every column that a price or a default can come from."""
    rows, lane = tables(), {"origin": "CNSHA", "destination": "USLAX", "containers": 4}
    rows["classes"][1] |= {"cancel_fee": 75, "reject_cost": 33.3}
    rows["classes"].append({"class": "urgent", "wait_days": 2, "elasticity": 0.5, "roll_cost": 500})
    rows["demand"] += [
        lane | {"equipment": "42G1", "class": "standard", "rate": 2350.55, "week": "2027-01-18"},
        lane | {"equipment": "22G1", "class": "standard", "rate": 900, "max_rate": 1400, "elasticity": 1.7},
        lane | {"equipment": "22G1", "class": "flex", "rate": 200, "max_rate": 220},
        lane | {"equipment": "42G1", "class": "urgent", "rate": 3100},
        lane | {"equipment": "22G1", "class": "urgent", "rate": 1500, "max_rate": 1999.99, "min_rate": 1200},
        lane | {"equipment": "45R1", "class": "standard", "rate": 4000, "max_transit_days": 2},
    ]
    product = {"origin": "CNSHA", "destination": "USLAX", "valid_from": at(7), "valid_to": at(28)}
    rows["tariff"] = [
        product | {"equipment": "42G1", "class": "standard", "rate": 2111.11},
        product | {"equipment": "42G1", "class": "urgent", "rate": 3333},
        product | {"equipment": "45R1", "class": "flex", "rate": 3900},
    ]
    rows["equipment"] = [{"code": "ODD", "teu": 2.25, "tare_t": 4.1, "payload_t": 15}]
    next(call for call in rows["schedule"] if call["call"] == "SHA-6")["closed"] = True
    rows["locations"][2]["cutoff_hours"] = 48
    return rows


@pytest.fixture(scope="module")
def api(databases):
    url = databases.migrated()
    with Context.open(Settings(database_url=url, fixed_now=NOW)) as context:
        load_rows(context.ledger, varied_tables())
        make_and_activate(context)
        keys = {name: create_key(context.ledger, name, *holder) for name, holder in HOLDERS.items()}
    with api_on_copy(databases, (url, keys)) as opened:
        opened.book(45)
        opened.book(20, ready="2027-01-18", **{"class": "flex"})
        yield opened
    databases.drop(url)


def a_time(draw):
    day = draw.choice([-3, 0, 0, *range(1, 80, 2)])
    moment = at(day + draw.choice([0, -0.001, 0.4]))
    return draw.choice([moment[:10], moment[:10], moment, moment[:-1], moment[:-1] + "+08:00"])


def a_line(draw):
    optional = {
        "weight_t": draw.choice([None, 0, 9, 14.3, 18]),
        "rate": draw.choice([None, 0, 450, 20_000, draw.uniform(0, 3000), draw.randrange(10**8) / 2e4]),
        "shipper_owned": draw.random() < 0.2,
    }
    return {
        "equipment": draw.choices(["42G1", "22G1", "45R1", "ODD", "none"], [20, 8, 3, 2, 1])[0],
        "containers": draw.choice([1, 1, 2, 3, 7, 60]),
        **{name: value for name, value in optional.items() if draw.random() < 0.85},
    }


def a_request(draw):
    origin, destination = draw.choice(LANES)
    optional = {
        "ready": (0.8, a_time(draw)),
        "arrive_by": (0.15, a_time(draw)),
        "class": (0.7, draw.choices(["standard", "flex", "urgent", None, "none"], [6, 6, 6, 1, 1])[0]),
        "account": (0.1, draw.choice(["acme", "zenith"])),
        "customer": (0.2, 'Müller "&" Söhne'),
        "mode": (0.1, "decide"),
        "itinerary": (0.1, None),
    }
    cargo = [a_line(draw) for _ in range(draw.choice([1, 1, 1, 1, 2, 3, 9]))]
    given = {name: value for name, (chance, value) in optional.items() if draw.random() < chance}
    return {"origin": origin, "destination": destination, "cargo": cargo, **given}


def same_answer(client, path, body):
    text = body if isinstance(body, bytes) else json.dumps(body)
    quick, usual = (client.post(path, content=text, headers={"Content-Type": t}) for t in (FAST, ORDINARY))
    assert (quick.status_code, quick.json()) == (usual.status_code, usual.json()), body
    assert quick.content == usual.content
    assert quick.headers.keys() == usual.headers.keys()
    return quick


@pytest.fixture
def routed(monkeypatch):
    """The requests that the routes' own code has judged."""
    judged, order = [], routes._order
    monkeypatch.setattr(routes, "_order", lambda *given: judged.append(given) or order(*given))
    return judged


@pytest.mark.parametrize("holder", ["planner", "agent"])
def test_batches_agree(api, routed, holder):
    draw, seen = random.Random(holder), set()
    for size in (1, 2, 17, 1000, 1000):
        routed.clear()
        answer = same_answer(
            getattr(api, holder), BATCH, {"requests": [a_request(draw) for _ in range(size)]}
        )
        items = answer.json()["items"]
        # The routes judged each once for the ordinary answer, and only the faulty for the fast one.
        assert len(routed) == size + sum("error" in item for item in items)
        seen |= {item["error"]["code"] if "error" in item else item["reason"] for item in items}
        seen |= {item["plan"]["basis"] for item in items if "plan" in item}
    assert seen >= {
        *(None, "below_floor", "below_minimum", "no_space", "no_equipment", "no_route", "closed"),
        *("past_cutoff", "plan", "fallback", "unknown_location", "unknown_class", "unknown_equipment"),
        *("same_location", "no_list_price", "overweight", "past_date"),
    }


@pytest.mark.parametrize("holder", ["planner", "agent"])
def test_single_decisions_agree(api, routed, holder):
    draw, statuses = random.Random(holder), set()
    for _ in range(150):
        routed.clear()
        status = same_answer(getattr(api, holder), ONE, a_request(draw)).status_code
        assert len(routed) == (1 if status == 200 else 2)
        statuses.add(status)
    assert statuses >= {200, 422}


def unusual_bodies():
    texts = ["", "x" * 200, "x" * 201, "a\n", "a\x7f", "\ud800", "é" * 200, 3, None, ["CNSHA"]]
    for name in ("origin", "class", "customer", "reference", "account", "mode", "quote", "cargo_class"):
        yield from (shipment() | {name: text} for text in texts)
    for name in ("ready", "arrive_by"):
        moments = ["", " 2027-02-01 ", "20270201", "1970-01-01", "2199-12-31", "2200-01-01", "soon", 20270201]
        yield from (shipment() | {name: moment} for moment in moments)
    numbers = [
        -1,
        -0.0,
        0,
        1.0,
        True,
        "1",
        1000,
        1000.5,
        10**5,
        10**5 + 1,
        10**9,
        1e9 + 1,
        10**30,
        float("nan"),
    ]
    for name in ("containers", "weight_t", "rate", "shipper_owned"):
        yield from (shipment(cargo=[shipment()["cargo"][0] | {name: number}]) for number in numbers)
    yield from (shipment(cargo=shipment()["cargo"] * count) for count in (0, 50, 51))
    yield shipment(itinerary="SHA-2:LAX-2")
    yield shipment(mode="record", ready="2026-01-01")
    yield shipment(rate=1, override={"reason": "a favour"})
    yield shipment(ready="2027-01-04", arrive_by="2027-01-03")


def test_bodies_at_and_past_each_limit_agree(api):
    statuses = set()
    for body in unusual_bodies():
        statuses.add(same_answer(api.planner, ONE, body).status_code)
        statuses.add(same_answer(api.planner, BATCH, {"requests": [shipment(), body]}).status_code)
    assert statuses == {200, 422}
    for count, status in ((0, 422), (1001, 422)):
        assert same_answer(api.planner, BATCH, {"requests": [shipment()] * count}).status_code == status


def test_odd_json_agrees(api):
    plain = json.dumps(shipment()).encode()
    twice = b'{"origin": "USLAX", ' + plain[1:]
    bodies = [b"", plain[:-1], plain + b"x", b"\xef\xbb\xbf" + plain, twice, plain.replace(b"SHA", b"\xff")]
    statuses = [same_answer(api.planner, ONE, body).status_code for body in bodies]
    assert statuses == [422, 400, 400, 200, 200, 400]


def test_refusals_of_the_caller_and_for_want_of_a_plan_agree(unplanned_api):
    for path, body in ((ONE, shipment()), (BATCH, {"requests": [shipment()]})):
        assert same_answer(unplanned_api.anonymous, path, body).json()["code"] == "missing_key"
        assert same_answer(unplanned_api.agent, path, body).json()["code"] == "no_plan"


def test_a_batch_follows_bookings_tables_and_plans(databases, planned_carrier):
    def answer():
        return same_answer(api.planner, BATCH, {"requests": [shipment(30, rate=None)]}).json()["items"][0]

    with api_on_copy(databases, planned_carrier) as api:
        first = answer()
        api.load(demand=[row | {"rate": 9000} for row in tables()["demand"]])
        assert (first["freight"], answer()["freight"]) == (60_000, 270_000)
        plan = make_and_activate(api.context)
        assert answer()["plan"]["id"] == plan["id"] != first["plan"]["id"]
        api.book(30)
        assert answer()["reason"] == "no_space"
