"""`expect` books what was shown or nothing, whatever happened in between."""

import random
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.app.sales.bookings.test_substitutes import DRY, cubes
from tests.app.sales.bookings.test_substitutes import load as load_substitutes
from tests.app.sales.charges.test_charges import CHARGES, RATES
from tests.support.accounts import line, load, set_limits, tariff
from tests.support.api import schedule, shipment, tables
from tests.support.ledgers import post

OVERRIDE = {"override": {"reason": "a trial"}}


def terms(answer):
    sailing, charges = answer["itinerary"], Counter()
    for item in answer.get("charges", ()):
        charges[item["charge"]] += item["billed"]
    return {
        "reason": answer.get("reason"),
        "itinerary": sailing["id"],
        "vessels": [ride["vessel"] for ride in sailing["rides"]],
        "departure": sailing["departure"],
        "arrival": sailing["arrival"],
        "freight": answer["freight"],
        "charges": dict(charges),
        "substitutes": answer.get("substitutes"),
        "contract": answer.get("contract"),
    }


def shown(client, asked):
    return terms(post(client, "/v1/decisions", asked, 200))


def refused(api, asked, expect, client=None):
    """What changed, by field. A decision says the same, and the booking stores nothing."""
    before, client = api.dump(), client or api.planner
    problem = post(client, "/v1/bookings", asked | {"expect": expect}, 409)
    assert problem["code"] == "answer_changed"
    assert post(client, "/v1/decisions", asked | {"expect": expect}, 409) == problem
    assert api.dump() == before
    return {change["field"]: (change["expected"], change["found"]) for change in problem["changed"]}


def test_an_unchanged_answer_books_in_any_currency_with_any_charges(api):
    load(api, charges=CHARGES, currencies=RATES)
    draw = random.Random(19)
    for _ in range(24):
        rates = [draw.choice([None, round(draw.uniform(1e5, 1e6), 2)]) for _ in range(draw.randint(1, 2))]
        asked = shipment(currency=draw.choice(["USD", "EUR", "NOK"]), ready=f"2027-01-{draw.randint(10, 31)}")
        asked["cargo"] = [line(draw.randint(1, 3), rate=rate) for rate in rates]
        if draw.random() < 0.4:
            quote = post(api.agent, "/v1/quotes", asked)
            expect = terms(draw.choice(quote["offers"]))
            asked |= {"quote": quote["id"], "itinerary": expect["itinerary"]}
        else:
            expect = shown(api.agent, asked)
        booking = post(api.agent, "/v1/bookings", asked | {"expect": expect})
        assert (booking["freight"], booking["reason"]) == (expect["freight"], expect["reason"])


def test_a_full_ship_is_not_swapped_for_the_next(api):
    api.load(classes=[row | {"wait_days": 14} for row in tables()["classes"]])
    expect = shown(api.planner, shipment())
    api.book(50, itinerary=expect["itinerary"])
    assert set(refused(api, shipment(), expect)) == {"itinerary", "vessels", "departure", "arrival"}
    assert refused(api, shipment(itinerary=expect["itinerary"]), expect)["reason"] == (None, "no_space")


def test_a_retimed_sailing_keeps_its_id_and_is_caught_also_on_a_quote(api):
    quote = post(api.planner, "/v1/quotes", shipment(rate=None))
    expect = terms(quote["offers"][0])
    api.load(schedule=schedule(delay_days=1))
    asked = shipment(rate=None, quote=quote["id"], itinerary=expect["itinerary"])
    assert set(refused(api, asked, expect)) == {"departure", "arrival"}
    assert api.planner.get(f"/v1/quotes/{quote['id']}").json()["status"] == "live"


def test_a_new_list_price_and_other_charges_within_a_named_rate(api):
    listed, named = shown(api.planner, shipment(2, None)), shown(api.planner, shipment())
    load(api, tariff=[tariff(2000.01)])
    assert refused(api, shipment(2, None), listed) == {"freight": (4000, 4000.02)}
    load(api, charges=CHARGES[:1])
    assert refused(api, shipment(), named) == {"charges": ({}, {"base_freight": 19880, "THC": 120})}


def test_a_substitute_that_was_not_shown(api):
    load_substitutes(api, DRY | {"cost": 9000})
    expect = shown(api.planner, cubes(2))
    post(api.planner, "/v1/bookings", cubes(5))
    given = [{"line": 0, "equipment": "42G1", "containers": 1}]
    assert refused(api, cubes(2), expect) == {"substitutes": (None, given)}
    booking = post(api.planner, "/v1/bookings", cubes(2) | {"expect": expect | {"substitutes": given}})
    assert booking["substitutes"] == given


def test_a_contract_that_now_matches(api):
    asked = shipment(rate=None)
    expect = shown(api.agent, asked)
    lane = {"origin": "CNSHA", "destination": "USLAX", "equipment": "42G1", "containers": 2, "weeks": 4}
    contract = post(api.planner, "/v1/contracts", lane | {"rate": 2000, "account": "acme", "match": True})
    assert refused(api, asked, expect, api.agent) == {"contract": (None, contract["id"])}


def test_an_override_stands_if_the_floor_fell_and_not_if_it_rose(api):
    floor = api.decide(1, 1)["economics"]["floor"]
    api.load(locations=[row | {"handling_cost": row["handling_cost"] + 50} for row in tables()["locations"]])
    risen = api.decide(1, 1)["economics"]["floor"]
    assert refused(api, shipment(1, 1, **OVERRIDE), {"max_floor": floor}) == {"max_floor": (floor, risen)}
    assert api.book(1, 1, **OVERRIDE, expect={"max_floor": risen + 1})["status"] == "confirmed"


def test_an_agent_cannot_probe_the_floor_and_refers_only_what_was_shown(api):
    for path in ("/v1/bookings", "/v1/decisions"):
        assert post(api.agent, path, shipment(expect={"max_floor": 1}), 403)["field"] == "expect.max_floor"
    set_limits(api)
    asked = shipment(1, 1700, refer=True)
    expect = shown(api.agent, asked)
    assert refused(api, asked, expect | {"reason": None}, api.agent) == {"reason": (None, "over_discount")}
    assert post(api.agent, "/v1/bookings", asked | {"expect": expect})["status"] == "referred"


def test_a_batch_words_it_for_that_item_alone(api):
    requests = [shipment(), shipment(expect={"freight": 1})]
    first, second = post(api.planner, "/v1/decisions/batch", {"requests": requests}, 200)["items"]
    assert (first["decision"], second["error"]["code"]) == ("accept", "answer_changed")


@pytest.mark.database
def test_of_racing_requests_for_the_last_room_one_books_and_the_rest_store_nothing(api):
    api.load(classes=[row | {"wait_days": 28} for row in tables()["classes"]])
    asked = shipment(30) | {"expect": shown(api.planner, shipment(30))}
    with ThreadPoolExecutor(4) as pool:
        statuses = pool.map(lambda _: api.planner.post("/v1/bookings", json=asked).status_code, range(4))
    assert sorted(statuses) == [201, 409, 409, 409]
    assert len(api.viewer.get("/v1/bookings").json()["items"]) == 1
