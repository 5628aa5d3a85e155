"""An amendment keeps a rate that was agreed, reprices one from the list, and says which."""

from dataclasses import replace

import pytest
from msgspec import UNSET

import db.bookings
from tests.support.accounts import LIST, amend, book, line, load, tariff
from tests.support.api import shipment
from tests.support.ledgers import actual, book_on_contract, post, sign

AGREED = 1700
# Each change, and the list price after it.
CHANGES = [
    ({"cargo": [line(2, "45G1")]}, 2200),
    ({"origin": "VNSGN"}, 2600),
    ({"origin": "VNSGN", "cargo": [line(2)]}, 2600),
    ({"class": "flex"}, 1500),
    ({"ready": "2027-02-01"}, 3000),
]


@pytest.fixture
def api(api):
    load(
        api,
        tariff=[tariff(2200, equipment="45G1"), tariff(1100, equipment="22G1"), tariff(3000, "2027-02-01")],
    )
    return api


def rates(api, made, **body):
    response = amend(api.agent, made, **body)
    assert response.status_code == 200, response.text
    answer = response.json()
    assert [each["rate"] for each in answer["amended_rates"]] == [each["rate"] for each in answer["cargo"]]
    return [(each["action"], each["basis"], each["was"], each["rate"]) for each in answer["amended_rates"]]


@pytest.mark.parametrize(("body", "listed"), CHANGES)
def test_an_agreed_rate_stays_and_a_list_price_follows_the_list(api, body, listed):
    assert rates(api, book(api.agent, 2, AGREED), **body) == [("kept", "agreed", AGREED, AGREED)]
    assert rates(api, book(api.agent, 2, None), **body) == [("repriced", "list", LIST, listed)]


def test_a_rate_is_for_its_size_and_a_change_of_size_says_what_it_dropped(api):
    made = book(api.agent, 2, AGREED)
    assert rates(api, made, cargo=[line(2, "22G1")]) == [("repriced", "list", AGREED, 1100)]


def test_a_new_type_takes_the_rate_and_weight_of_the_containers_that_it_replaces(api):
    made = book(api.agent, cargo=[line(3, rate=AGREED, weight_t=9), line(2, rate=1900, weight_t=5)])
    cargo = [line(2, "45G1"), line(3), line(1, "22G1")]
    assert rates(api, made, cargo=cargo) == [
        ("kept", "agreed", 1900, 1900),
        ("kept", "agreed", AGREED, AGREED),
        ("repriced", "list", None, 1100),
    ]
    assert [each["weight_t"] for each in api.agent.get(f"/v1/bookings/{made['id']}").json()["cargo"]] == [
        5,
        9,
        7,
    ]


def test_a_rise_in_the_list_reprices_nothing_until_the_product_changes(api):
    made = book(api.agent, 3, None)
    load(api, tariff=[tariff(2500)])
    assert rates(api, made, ready="2027-01-18") == [("kept", "list", LIST, LIST)]
    assert rates(api, made, cargo=[line(2, weight_t=12)]) == [("kept", "list", LIST, LIST)]
    assert rates(api, made, origin="VNSGN") == [("repriced", "list", LIST, 2600)]
    assert rates(api, made, cargo=[line(2, rate=2700)]) == [("named", "agreed", 2600, 2700)]
    assert rates(api, made, origin="CNSHA") == [("kept", "agreed", 2700, 2700)]


def test_a_list_price_is_still_known_as_one_after_a_short_shipment(api):
    made = book(api.agent, 3, None)
    actual(api, made, "short_shipment", cargo=[line(2)])
    assert rates(api, made, **{"class": "flex"}) == [("repriced", "list", LIST, 1500)]


def test_a_new_product_without_a_list_price_asks_for_a_rate(api):
    refused = amend(api.agent, book(api.agent, 1, None), destination="VNSGN").json()
    assert (refused["code"], refused["field"]) == ("no_list_price", "cargo.0.rate")


def test_a_quotes_and_a_contracts_rates_are_agreed(api):
    quote = post(api.agent, "/v1/quotes", shipment(2, None))
    (price,) = quote["offers"][0]["rates"]
    made = book(api.agent, 2, None, quote=quote["id"])
    assert rates(api, made, cargo=[line(2, "45G1")]) == [("kept", "agreed", price, price)]
    made = book_on_contract(api, sign(api), 2)
    assert rates(api, made, ready="2027-01-18") == [("kept", "contract", 1000, 1000)]


def test_rates_are_told_in_the_bookings_currency(api):
    load(api, currencies=[{"currency": "EUR", "date": "2026-01-01", "rate": 1.25}])
    assert rates(api, book(api.agent, 2, None, currency="EUR"), origin="VNSGN") == [
        ("repriced", "list", 1600, 2080)
    ]


@pytest.mark.parametrize(("rate", "after"), [(None, 2600), (AGREED, AGREED)])
def test_an_earlier_releases_line_is_told_by_its_rate(api, rate, after):
    made = book(api.agent, 2, rate)

    def forget(txn):
        stored = db.bookings.get(txn.connection, made["id"])
        cargo = [replace(each, at_list=UNSET) for each in stored.cargo]
        db.bookings.update(txn.connection, replace(stored, cargo=cargo, list_prices=None))

    api.context.ledger.write_sync(forget)
    assert rates(api, made, origin="VNSGN")[0][-1] == after
