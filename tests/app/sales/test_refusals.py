"""A refusal names the leg or line, what is short, and an amount that fits while one more does not."""

import random
from collections import Counter

import pytest

from tests.support.accounts import amend, book, line, load, set_limits
from tests.support.api import RICH, at, schedule, shipment, tables
from tests.support.empties import count, haul, move, post, supply, upsert

EXPLAIN = {"explain": "true"}
SHA_1 = "leg from CNSHA to USLAX (BORA, 13 Jan 2027)"


def refusal(client, body, route="decisions"):
    response = client.post(f"/v1/{route}", params=EXPLAIN, json=body)
    assert response.is_success, response.text
    return response.json().get("refusal")


def reason(client, body, counts):
    cargo = [{**each, "containers": n} for each, n in zip(body["cargo"], counts, strict=False) if n]
    return client.post("/v1/decisions", json={**body, "cargo": cargo}).json()["reason"]


def assert_exact(client, body, words):
    counts = [each["fits"] for each in words["lines"]]
    assert not any(counts) or reason(client, body, counts) is None
    for number, each in enumerate(words["lines"]):
        assert bool(each["short"]) == (each["fits"] < each["asked"])
        if each["short"]:
            assert reason(client, body, [n + (place == number) for place, n in enumerate(counts)])


@pytest.mark.parametrize(
    ("body", "fits", "cause"),
    [
        (shipment(60), 50, f"The {SHA_1} is short of slots."),
        (shipment(12, equipment="45R1"), 10, f"The {SHA_1} is short of plugs."),
        (shipment(120, equipment="22G1", weight_t=27), 51, f"The {SHA_1} is short of tonnes."),
        (shipment(3, origin="VNSGN", equipment="22G1"), 0, "VNSGN is short of 22G1 boxes"),
    ],
)
@pytest.mark.parametrize("role", ["viewer", "agent"])
def test_what_binds_is_named_with_the_most_that_fits(shared_api, role, body, fits, cause):
    client = getattr(shared_api, role)
    words = refusal(client, body)
    assert words["lines"][0]["fits"] == fits and cause in words["detail"]
    assert f"): {f'only {fits}' if fits else 'none'} of the " in words["detail"]
    assert_exact(client, body, words)


def test_a_booking_a_quote_and_a_batch_say_the_same_and_only_when_asked(api):
    body = shipment(60)
    words = refusal(api.planner, body)
    for client in (api.planner, api.agent):
        assert refusal(client, body, "bookings") == refusal(client, body, "quotes") == words
    batch = api.planner.post("/v1/decisions/batch", params=EXPLAIN, json={"requests": [body]}).json()
    assert batch["items"][0]["refusal"] == words
    assert "refusal" not in api.decide(60) and refusal(api.agent, shipment(1), "bookings") is None


@pytest.mark.slow
def test_mixed_orders_are_cut_exactly_under_an_accounts_share(api):
    set_limits(api, max_discount=None, max_share=0.6)
    load(api, classes=[{**row, "wait_days": 14} for row in tables()["classes"]])
    rng, seen = random.Random(5), Counter()
    for _ in range(60):
        cargo = [
            line(rng.choice([2, 9, 28, 70]), rng.choice(["42G1", "22G1", "45R1"]), rate=RICH, weight_t=weight)
            for weight in rng.choices([5, 26], k=rng.randint(1, 3))
        ]
        body = shipment(origin=rng.choice(["CNSHA", "VNSGN"]), ready=at(rng.randint(3, 30)), cargo=cargo)
        client = rng.choice([api.agent, api.system])
        if words := refusal(client, body):
            assert_exact(client, body, words)
            seen.update(short["of"] for each in words["lines"] for short in each["short"])
        else:
            client.post("/v1/bookings", json=body)
    assert seen.keys() >= {"teu", "tonnes", "plugs", "boxes", "share"}


def test_an_agent_is_told_of_its_own_share_and_discount_whatever_the_floor(api):
    set_limits(api)
    book(api.agent, 11)
    book(api.rival, 7)
    words = refusal(api.agent, shipment(9))
    assert words["detail"] == (
        "Cargo line 1 (42G1): only 4 of the 9 containers fit. "
        f"The account's share of the {SHA_1} allows no more."
    )
    assert_exact(api.agent, shipment(9), words)
    cheap = [shipment(cargo=[line(1, rate=RICH), line(1, rate=rate)]) for rate in (1, 1799)]
    assert refusal(api.agent, cheap[0]) == refusal(api.agent, cheap[1])
    assert refusal(api.agent, cheap[0])["detail"] == (
        "Cargo line 2: the account may go 10% under the list price, "
        "so the rate must be at least 1,800.00 a container."
    )
    assert api.agent.post("/v1/decisions", json=shipment(rate=1800)).json()["reason"] != "over_discount"
    set_limits(api, max_discount=None)
    assert refusal(api.agent, shipment(9, rate=1)) == words


def test_an_allotment_and_a_quote_say_what_is_left(api):
    terms = {"origin": "CNSHA", "destination": "USLAX", "equipment": "42G1", "containers": 10, "weight_t": 10}
    terms |= {"start": at(7), "weeks": 1, "rate": 50, "account": "acme"}
    contract = post(api.planner, "/v1/contracts", terms)
    body = shipment(14, rate=None, contract=contract["id"])
    words = refusal(api.planner, body)
    assert "only 10 of the 14" in words["detail"] and "no more allotment on the sailing" in words["detail"]
    assert_exact(api.planner, body, words)
    quote = post(api.planner, "/v1/quotes", shipment(5, rate=None))
    api.book(38)
    words = refusal(api.planner, shipment(5, rate=None, quote=quote["id"]))
    assert words["lines"][0]["fits"] == 2 and words["mend"].startswith("Get a new quote")
    assert_exact(api.planner, shipment(5), words)


def test_other_refusals_name_their_sailing_or_line(api):
    back = {"origin": "USLAX", "destination": "CNSHA", "cargo": [line(1, rate=RICH), line(1, rate=400)]}
    assert refusal(api.agent, shipment(**back))["detail"].startswith(
        "Cargo line 2: the rate is below the min"
    )
    assert refusal(api.agent, shipment(rate=1))["detail"] == (
        "The freight is below the floor of the sailing from CNSHA to USLAX (BORA, 13 Jan 2027)."
    )
    assert "meets the dates" in refusal(api.agent, shipment(arrive_by=at(8)))["detail"]
    upsert(api.planner, "locations", {"code": "CNSHA", "name": "Shanghai", "cutoff_hours": 72})
    assert refusal(api.agent, shipment(ready=at(0)))["detail"] == (
        "The sailing from Shanghai to USLAX (ALBA, 6 Jan 2027) is past its cut-off."
    )
    load(api, schedule=[{**row, "closed": row["call"] == "SHA-1"} for row in schedule()])
    assert refusal(api.agent, shipment())["detail"] == (
        "The leg from Shanghai to USLAX (BORA, 13 Jan 2027) is closed to new bookings."
    )


@pytest.mark.parametrize(("fields", "fits", "kept"), [({}, 7, 3), ({"class": "flex"}, 10, 0)])
def test_an_amendment_names_its_own_line_and_what_fits(api, fields, fits, kept):
    def cargo(reefers):
        return [line(5, rate=RICH), line(reefers, "45R1", rate=RICH)]

    booking = book(api.agent, cargo=cargo(3))
    problem = amend(api.agent, booking, cargo=cargo(30), **fields).json()
    assert problem["detail"].startswith(f"Cargo line 2 (45R1): only {fits} of the {30 - kept} ")
    assert f"{SHA_1} is short of plugs" in problem["detail"] and "economics" not in problem
    assert problem["refusal"]["lines"][-1]["line"] == 1
    assert amend(api.agent, booking, cargo=cargo(kept + fits + 1), **fields).status_code == 409
    assert amend(api.agent, booking, cargo=cargo(kept + fits), **fields).status_code == 200


def test_moves_and_supply_orders_name_the_most_that_can_be_ordered(api):
    upsert(api.planner, "locations", {"code": "VNSGN", "repair_cost": 9, "lease_cost": 9, "lease_limit": 4})
    upsert(api.planner, "hauls", {"origin": "VNSGN", "destination": "CNSHA", "days": 1, "cost": 5})
    count(api.planner, "VNSGN", 50, damaged=1)
    light = {**move(9, "LAX-1", "SHA-3"), "quay": {"free_tonnes": 9}}
    for path, body, most, words in (
        ("moves", move(70), 50, "The leg from USLAX to CNSHA (ALBA, 12 Jan 2027) is short of slots"),
        ("moves", light, 2, "(BORA, 19 Jan 2027) is short of tonnes"),
        ("moves", move(300, "SGN-0", "HUB-0"), 50, "VNSGN can spare 50 more 42G1 boxes"),
        ("supply-orders", supply("lease", 9, "VNSGN"), 4, "leases at VNSGN allows 4 more 42G1 boxes"),
        ("supply-orders", supply("repair", 9, "VNSGN"), 1, "VNSGN has 1 damaged 42G1 box to repair"),
        ("moves", haul(9), 5, "VNSGN can spare 5 more 42G1 boxes on 4 Jan 2027, not 9."),
    ):
        problem = post(api.planner, f"/v1/{path}", body, 409)
        assert words in problem["detail"] and problem["mend"].startswith(f"Order at most {most},")
        assert problem["available"] == most
        post(api.planner, f"/v1/{path}", {**body, "containers": most + 1}, 409)
        post(api.planner, f"/v1/{path}", {**body, "containers": most})
