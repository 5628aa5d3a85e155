import random
from collections import Counter

import pytest

from tests.support.api import RICH, at, shipment, tables

EXPLAIN = {"explain": "true"}
PRIVATE = ("economics", "would_pass", "full_legs", "slot_cost", "floors", "binds")


def ask(client, body, route="decisions", **options):
    response = client.post(f"/v1/{route}", params=EXPLAIN, json=body, **options)
    assert response.is_success, response.text
    return response.json()


def plain(api, body):
    return api.planner.post("/v1/decisions", json=body).json()


def assert_adds_up(economics):
    slots = sum(leg["slot_cost"] for leg in economics["legs"])
    boxes = sum(box["box_cost"] for box in economics["boxes"])
    charges = sum(charge["amount"] for charge in economics["charges"])
    wanted = (economics["slot_cost"], economics["box_cost"], economics["floor"])
    assert (slots, boxes, slots + boxes + charges) == pytest.approx(wanted, abs=0.002)


def changed(body, counts, rates):
    lines = zip(body["cargo"], counts, rates, strict=True)
    return {**body, "cargo": [{**line, "containers": n, "rate": rate} for line, n, rate in lines if n]}


def with_reject_costs(api):
    api.load(classes=[{**row, "reject_cost": 40, "cancel_fee": 100} for row in tables()["classes"]])


def test_each_part_agrees_with_the_tables_and_the_legs(api):
    with_reject_costs(api)
    api.book(25, ready=at(14))
    body = shipment(2, origin="VNSGN", **{"class": "flex"})
    economics = ask(api.viewer, body)["economics"]
    assert [leg["id"] for leg in economics["legs"]] == ["SGN-1", "SHA-2"]
    # One in five cancels, so each that shows stands for 1.25 requests and 0.25 fees.
    assert {each["charge"]: each["amount"] for each in economics["charges"]} == {
        **{"origin_handling": 200, "destination_handling": 300, "transshipment": 120},
        **{"reject_cost": -2 * 1.25 * 40, "expected_fees": -2 * 0.25 * 100},
    }
    feeder, liner = economics["legs"]
    assert (feeder["binds"], liner["binds"]) == (None, "teu")
    before = api.viewer.get("/v1/legs/SHA-2").json()["bid_price"]["teu"]
    api.planner.post("/v1/bookings", json=body)
    after = api.viewer.get("/v1/legs/SHA-2").json()["bid_price"]["teu"]
    assert 1 < before <= liner["slot_costs"]["teu"] / 4 <= after
    assert_adds_up(economics)


def test_boxes_are_valued_at_each_end_and_leased_when_stock_runs_out(api):
    (own,) = ask(api.viewer, shipment(1))["economics"]["boxes"]
    view = api.context.ledger.private_view()
    times = view.network.call_times
    taken, back = times[view.network.call_index["SHA-1"]].min(), times[view.network.call_index["LAX-1"]].max()
    ends = [
        view.desk.box_value(port, "42G1", int(t), view.now) for port, t in (("CNSHA", taken), ("USLAX", back))
    ]
    assert [own["origin_value"], own["destination_value"]] == pytest.approx(ends, abs=0.001)
    assert (own["own"], own["scarcity_cost"]) == (1, 0) and ends[0] != ends[1]
    (leased,) = ask(api.viewer, shipment(3, equipment="45G1"))["economics"]["boxes"]
    assert (leased["own"], leased["leased"], leased["lease_cost"], leased["box_cost"]) == (0, 3, 2700, 2700)


@pytest.mark.parametrize(
    ("body", "most", "binds"),
    [
        (shipment(60), 50, {"teu"}),
        (shipment(12, equipment="45R1"), 10, {"plugs"}),
        (shipment(70, equipment="22G1", weight_t=27), 51, {"tonnes"}),  # 1,500 t over 27 t and its tare
    ],
)
def test_a_full_leg_is_named_with_its_resource_and_the_most_that_fits(shared_api, body, most, binds):
    answer = ask(shared_api.viewer, body)
    assert (answer["would_pass"]["containers"], answer["would_pass"]["rates"]) == ([most], [RICH])
    assert {(leg["id"], leg["binds"]) for leg in answer["full_legs"]} == {("SHA-1", name) for name in binds}


def test_nothing_is_suggested_when_nothing_helps(api):
    api.book(50)
    full, late = ask(api.viewer, shipment()), ask(api.viewer, shipment(arrive_by=at(8)))
    assert (full["would_pass"], [leg["id"] for leg in full["full_legs"]]) == (None, ["SHA-1"])
    assert (late["reason"], late["would_pass"], late["full_legs"]) == ("no_route", None, [])


@pytest.mark.slow
def test_parts_add_up_and_what_is_said_to_pass_just_passes(api):
    with_reject_costs(api)
    rng, seen = random.Random(3), Counter()
    for _ in range(150):
        origin, destination = rng.choice([("CNSHA", "USLAX"), ("VNSGN", "USLAX"), ("USLAX", "CNSHA")])
        cargo = [
            {
                "equipment": rng.choice(["42G1", "42G1", "42G1", "22G1", "45R1"]),
                "containers": rng.choice([1, 2, 7, 30, 70]),
                "weight_t": rng.choice([5, 24]),
                "rate": rng.choice([10, 450, 1500.5, RICH]),
                "shipper_owned": rng.random() < 0.2,
            }
            for _ in range(rng.choice([1, 1, 2, 3]))
        ]
        body = {"origin": origin, "destination": destination, "ready": at(rng.randint(3, 30)), "cargo": cargo}
        body["class"] = rng.choice(["standard", "flex"])
        answer = ask(api.planner, body)
        if economics := answer["economics"]:
            assert_adds_up(economics)
            assert all(box["scarcity_cost"] >= 0 for box in economics["boxes"])
            answer["economics"] = {
                name: value for name, value in economics.items() if not isinstance(value, list)
            }
        remedy, _ = answer.pop("would_pass"), answer.pop("full_legs")
        assert bool(answer.pop("refusal", None)) == bool(answer["reason"])
        assert answer == plain(api, body)
        if remedy is None:
            if answer["reason"]:
                alone = (changed({**body, "cargo": [line]}, [1], [RICH]) for line in cargo)
                assert all(plain(api, one)["reason"] for one in alone)
            elif rng.random() < 0.3:
                api.planner.post("/v1/bookings", json=body)
            continue
        seen[answer["reason"]] += 1
        counts, rates = remedy["containers"], remedy["rates"]
        passed = plain(api, changed(body, counts, rates))
        assert (passed["decision"], passed["itinerary"]) == ("accept", remedy["itinerary"])
        for number, line in enumerate(cargo):
            if counts[number] < line["containers"]:
                more = [count + (place == number) for place, count in enumerate(counts)]
                assert plain(api, changed(body, more, [1e6] * len(cargo)))["reason"].startswith("no_")
        if any(rate and rate > line["rate"] for rate, line in zip(rates, cargo, strict=True)):
            less = [rate and rate - 0.02 for rate in rates]
            assert plain(api, changed(body, counts, less))["reason"].startswith("below_")
    assert seen.keys() == {"below_floor", "below_minimum", "no_space", "no_equipment"}


def test_a_batch_and_a_booking_say_what_the_decision_said(api):
    bodies = [shipment(3, rate=10), shipment(60), shipment(20)]
    decided = [ask(api.planner, body) for body in bodies]
    items = ask(api.planner, {"requests": [*bodies, shipment(origin="NOWHERE")]}, "decisions/batch")["items"]
    assert items[:3] == decided and "error" in items[3]
    for body, decision in zip(bodies, decided, strict=True):
        booking = ask(api.planner, body, "bookings")
        assert {name: booking[name] for name in decision} == decision
    assert "binds" not in api.planner.get("/v1/events").text


def test_a_recorded_booking_explains_its_advice_and_its_forced_place(api):
    booking = ask(api.system, shipment(60, mode="record"), "bookings")
    assert (booking["status"], booking["would_pass"]["containers"]) == ("confirmed", [50])
    assert_adds_up(booking["economics"])


def test_a_contract_is_explained_with_its_own_allotment_given_back(api):
    terms = {"origin": "CNSHA", "destination": "USLAX", "equipment": "42G1", "containers": 10, "weight_t": 10}
    signed = api.planner.post(
        "/v1/contracts", json={**terms, "start": at(7), "weeks": 1, "rate": 50, "account": "a"}
    )
    contract = signed.json()["id"]
    assert_adds_up(ask(api.planner, shipment(8, rate=None, contract=contract))["economics"])
    remedy = ask(api.planner, shipment(14, rate=None, contract=contract))["would_pass"]
    assert (remedy["containers"], remedy["rates"]) == ([10], [50])


def test_a_quotes_parts_add_up_to_its_floors(api):
    with_reject_costs(api)
    quote = ask(api.planner, shipment(3, rate=None, **{"class": "flex"}), "quotes")
    assert quote["offers"]
    for offer in quote["offers"]:
        assert_adds_up(offer["economics"])
        assert offer["economics"]["floor"] == pytest.approx(3 * offer["floors"][0], abs=0.001)
    assert ask(api.planner, shipment(60, rate=None), "quotes")["would_pass"]["containers"] == [50]
    api.book(49)
    cited = ask(api.planner, shipment(3, rate=None, quote=quote["id"]))
    assert (cited["reason"], cited["would_pass"]) == ("no_space", None)


@pytest.mark.parametrize("route", ["decisions", "decisions/batch", "bookings", "quotes"])
@pytest.mark.parametrize("containers", [1, 60])
def test_an_agent_gets_none_of_it_even_by_repeating_a_planners_write(api, route, containers):
    body = shipment(containers, rate=10, account="acme")
    body, once = {"requests": [body]} if "batch" in route else body, {"Idempotency-Key": "k"}
    assert "would_pass" in str(ask(api.planner, body, route, headers=once))
    seen = [ask(api.agent, body, route, headers=once), ask(api.agent, body, route)]
    seen += [api.agent.get(f"/v1/{path}").json() for path in ("events", "bookings")]
    assert not [word for word in PRIVATE if word in str(seen)]


def test_an_explained_batch_is_bounded(shared_api):
    body = {"requests": [{**shipment(), "cargo": shipment()["cargo"] * 50}] * 21}
    refused = shared_api.viewer.post("/v1/decisions/batch", params=EXPLAIN, json=body)
    assert (refused.status_code, refused.json()["field"]) == (422, "explain")
