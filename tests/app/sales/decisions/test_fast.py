"""The fast path against the routes, which a content type that it does not know still reaches."""

import asyncio
import json
import random

import httpx
import pytest

from app.core.context import Context
from app.core.keys.service import create_key, revoke_key
from app.core.keys.throttle import Throttle
from app.kit.settings import Settings
from app.kit.times import parse
from app.operations.tables.service import load_rows
from app.planning.plans.service import make_and_activate
from app.sales.decisions import fast, routes, together
from app.sales.orders.pricing import for_order, pricing_of
from db.pricing import Pricing
from engine.carrier.orders import Line, Order
from engine.desk.desk import Desk
from tests.support.api import HOLDERS, NOW, api_on_copy, at, bearer, shipment, tables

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


def charges_and_limits():
    """Each kind of charge, some for a while only, and limits that many requests pass."""
    since = {"valid_from": "2026-01-01"}
    return {
        "currencies": [{"currency": "EUR", "date": "2026-01-01", "rate": 1.0873}],
        "charges": [
            since | {"charge": "BAF", "amount": 101.25, "per": "teu", "valid_to": at(21)},
            {"charge": "BAF", "amount": 93, "per": "teu", "valid_from": "2027-01-28", "currency": "EUR"},
            since | {"charge": "THC", "amount": 80, "origin": "CNSHA", "passed_on": True},
            since | {"charge": "DOC", "amount": 45, "per": "booking"},
            {"charge": "DOC", "amount": 70, "per": "booking", "equipment": "22G1", "valid_from": at(13)},
        ],
        "accounts": [{"account": "acme", "max_discount": 0.3, "max_share": 0.1}],
    }


def serving(databases, rows):
    url = databases.migrated()
    with Context.open(Settings(database_url=url, fixed_now=NOW)) as context:
        load_rows(context.ledger, rows)
        make_and_activate(context)
        keys = {name: create_key(context.ledger, name, *holder) for name, holder in HOLDERS.items()}
    with api_on_copy(databases, (url, keys)) as opened:
        opened.book(45)
        opened.book(20, ready="2027-01-18", **{"class": "flex"})
        yield opened
    databases.drop(url)


@pytest.fixture(scope="module")
def api(databases):
    yield from serving(databases, varied_tables())


@pytest.fixture(scope="module")
def charging(databases):
    yield from serving(databases, varied_tables() | charges_and_limits())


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


def at_once(api, *sent, media_type=FAST):
    """Each is a key and a body, and all reach the application in one turn of its loop."""

    async def send():
        transport = httpx.ASGITransport(api.anonymous.app)
        async with httpx.AsyncClient(transport=transport, base_url="http://test") as client:
            headers = {"Content-Type": media_type, "X-Request-Id": "same"}
            posts = (client.post(ONE, json=body, headers=bearer(key) | headers) for key, body in sent)
            return await asyncio.gather(*posts)

    return [(answer.status_code, answer.content) for answer in api.anonymous.portal.call(send)]


def test_requests_that_arrive_together_share_one_call_and_get_their_own_answers(charging, monkeypatch):
    draw, keys = random.Random(1), [*charging.keys.values(), "hh_unknown"]
    sent = [(draw.choice(keys), a_request(draw)) for _ in range(250)]
    sent.append((charging.keys["agent"], shipment(6, ready="2027-02-01")))  # 12 of a ship's 100 TEU
    usual = at_once(charging, *sent, media_type=ORDINARY)
    sizes, decide = [], Desk.decide_each
    monkeypatch.setattr(Desk, "decide_each", lambda *given: sizes.append(len(given[1])) or decide(*given))
    assert at_once(charging, *sent) == usual
    answers = [json.loads(body) for status, body in usual if status == 200]
    assert sizes[0] >= len(answers) > 50 and set(sizes[1:]) == {1}
    assert {status for status, _ in usual} == {200, 401, 403, 422}
    assert {answer["reason"] for answer in answers} >= {None, "below_floor", "over_discount", "over_share"}


@pytest.mark.parametrize("holder", ["system", "agent"])
def test_batches_agree_with_charges_and_limits(charging, holder):
    draw = random.Random(holder)
    answer = same_answer(
        getattr(charging, holder), BATCH, {"requests": [a_request(draw) for _ in range(400)]}
    )
    billed = {item["charge"] for each in answer.json()["items"] for item in each.get("charges", ())}
    assert billed == {"base_freight", "BAF", "THC", "DOC"}


def test_the_pricing_that_is_kept_is_that_of_the_very_second(charging):
    network, draw = charging.context.ledger.private_view().network, random.Random(2)
    hours = [parse(NOW) + hour * 3600 + second for hour in range(30 * 24) for second in (-1, 0)]
    for codes in (["42G1"], ["22G1", "42G1"]):
        found = []
        for ready in draw.sample(hours, len(hours)):
            order = Order("CNSHA", "USLAX", ready, [Line(code, 1) for code in codes])
            found.append(pricing_of(network, "USD", order))
            assert found[-1] == for_order(network, Pricing(home="USD", currency="USD"), order)
        assert 4 < len(set(map(id, found))) < 12


def test_a_request_that_comes_during_a_read_does_not_share_it(databases, planned_carrier, monkeypatch):
    """Its caller may have written since. Here that write revokes the key."""
    with api_on_copy(databases, planned_carrier) as api:
        ledger, late = api.context.ledger, []
        read, sent = ledger.read, (api.keys["agent"], shipment())

        async def slowly():
            view = await read()
            monkeypatch.undo()
            revoke_key(ledger, "agent")
            late.extend(await asyncio.wait_for(asyncio.to_thread(at_once, api, sent), 10))
            return view

        monkeypatch.setattr(ledger, "read", slowly)
        at_once(api, sent)
    assert [status for status, _ in late] == [401]


def test_each_of_a_group_counts_once_against_its_keys_rate(api, monkeypatch):
    monkeypatch.setattr(api.context.throttle, "admit", Throttle(3, clock=lambda: 0).admit)
    agent, system = api.keys["agent"], api.keys["system"]
    sent = [(agent, shipment(origin="NOWHERE")), *[(agent, shipment())] * 3, (system, shipment())]
    assert [status for status, _ in at_once(api, *sent)] == [422, 200, 200, 429, 200]


def test_a_request_that_breaks_its_group_fails_alone(api, monkeypatch):
    def breaking(answer, pricing, lines, rates):
        return answer if lines[0].containers != 2 else 1 / 0

    sent = [(api.keys["system"], shipment(containers)) for containers in (1, 2, 3)]
    usual = at_once(api, *sent)
    for module in (together, routes):
        monkeypatch.setattr(module, "itemised", breaking)
    first, broken, last = at_once(api, *sent)
    assert (first, broken[0], last) == (usual[0], 500, usual[2])
