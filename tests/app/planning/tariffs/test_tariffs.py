import random

import pytest

from app.operations.tables.list_prices import _tails
from engine.carrier.prices import PriceList
from engine.carrier.tables import Tables, Tariff
from tests.support.api import at, open_api, shipment, tables
from tests.support.jobs import result_of

PRODUCT = {"origin": "CNSHA", "destination": "USLAX", "equipment": "42G1", "class": "standard"}


def propose(api, **body):
    made = result_of(api, api.planner.post("/v1/tariffs", json=body))
    return api.viewer.get(f"/v1/tariffs/{made['tariff']}").json()


def publish(api, proposal):
    return api.planner.post(f"/v1/tariffs/{proposal['id']}/publish").json()


def rate_of(proposal):
    return next(line["rate"] for line in proposal["rates"] if PRODUCT.items() <= line.items())


def list_price(api, day):
    return api.decide(rate=None, ready=at(day))["freight"]


def test_publishing_sets_the_list_price_and_optimising_again_does_not_ratchet(api):
    demand = api.viewer.get("/v1/tables/demand").json()
    first = propose(api, max_change=0.05)
    assert first["expected_gain_per_week"] > 0 and list_price(api, 7) == 2000 != rate_of(first)
    proposal = first
    for _ in range(2):
        assert publish(api, proposal)["status"] == "published"
        assert [list_price(api, day) for day in (0, 27.9, 28)] == [rate_of(first)] * 2 + [2000]
        proposal = propose(api, max_change=0.05)
        assert [line["rate"] for line in proposal["rates"]] == [line["rate"] for line in first["rates"]]
        assert proposal["expected_gain"] == pytest.approx(0, abs=0.05)
    assert api.viewer.get("/v1/tables/demand").json() == demand
    assert [row["status"] for row in api.viewer.get("/v1/tariffs").json()["items"]] == ["proposed"] + [
        "published"
    ] * 2
    assert len(api.viewer.get(f"/v1/tariffs/{first['id']}/rates?format=csv").text.splitlines()) == 5


def test_publishing_replaces_its_own_period_only_and_only_once(api):
    rows = [(0, None, 1900), (10, 12, 1700), (20, 45, 2100)]
    api.load(
        tariff=[
            {**PRODUCT, "valid_from": at(a), "valid_to": b and at(b), "rate": rate} for a, b, rate in rows
        ]
    )
    proposal = propose(api, valid_from=at(7))
    assert api.viewer.post(f"/v1/tariffs/{proposal['id']}/publish").status_code == 403
    published = publish(api, proposal)
    assert [list_price(api, day) for day in (6, 7, 11, 21, 35, 45)] == [
        1900,
        *[rate_of(proposal)] * 3,
        2100,
        1900,
    ]
    before = api.dump()
    assert publish(api, proposal) == published and api.dump() == before


def test_prices_after_the_period_are_kept_for_any_rows():
    chance, product = random.Random(0), tuple(PRODUCT.values())
    for _ in range(300):
        rules = [
            Tariff(*product, start, rate, chance.choice([None, start + chance.randint(1, 15)]))
            for rate, start in enumerate(chance.sample(range(1, 25), 5))
        ]
        old = PriceList(Tables(tariff=tuple(rules)))
        kept = {rule.valid_from: rule for rule in rules if not 8 <= rule.valid_from < 16}
        for start, stop, rate, currency in [(8, 16, 99, None), *_tails(old.tariffs[product], 8, 16)]:
            kept[start] = Tariff(*product, start, rate, stop, currency)
        new = PriceList(Tables(tariff=tuple(kept.values())))
        for time in range(45):
            assert new.list_price(product, time, None) == (
                99 if 8 <= time < 16 else old.list_price(product, time, None)
            )


def test_a_late_publication_leaves_the_past_alone(api):
    proposal = propose(api, weeks=1)
    with open_api(api.url, api.keys, at(7)) as later:
        assert publish(later, proposal)["code"] == "tariff_expired"
    with open_api(api.url, api.keys, at(3)) as later:
        publish(later, proposal)
        assert {row["valid_from"] for row in later.viewer.get("/v1/tables/tariff").json()["items"]} == {at(3)}


def test_what_cannot_be_proposed(api):
    assert api.planner.post("/v1/tariffs", json={"valid_from": "2026-01-01"}).json()["field"] == "valid_from"
    assert api.agent.get("/v1/tariffs").status_code == 403
    assert publish(api, {"id": "tf_0"})["status"] == 404
    assert (
        result_of(api, api.planner.post("/v1/tariffs", json={"valid_from": at(400)}))["code"] == "no_schedule"
    )
    api.load(demand=[{**row, "containers": 0} for row in tables()["demand"]])
    assert result_of(api, api.planner.post("/v1/tariffs"))["code"] == "no_demand"


def test_the_policy_source_agrees_with_the_proposal_and_its_advice_books(api):
    path = "/v1/policies/tariff/pacific"
    assert (
        api.planner.put(path, json={"source": {"services": ["NONE"]}}).json()["field"] == "source.services.0"
    )
    result_of(api, api.planner.put(path, json={"source": {"services": ["PACIFIC"]}}))
    answer = api.planner.post(f"{path}/decisions", json={"state": {"containers": 2}}).json()
    assert answer["state"]["product"] == "CNSHA-USLAX 42G1 standard"
    assert answer["action"]["price"] == pytest.approx(rate_of(propose(api)), rel=0.05)
    (advice,) = answer["advice"]
    booking = api.planner.post(advice["path"], json={**advice["body"], "ready": shipment()["ready"]}).json()
    assert (booking["status"], booking["containers"]) == ("confirmed", 2)
