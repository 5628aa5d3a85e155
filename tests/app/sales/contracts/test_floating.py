"""BAF floats and is passed on: 50 a TEU, and 80 from day 14. DOC floats too. THC and SEAL lie in the rate."""

import pytest

from app.operations.tables.service import load_rows
from tests.support.api import at
from tests.support.jobs import result_of
from tests.support.ranges import TERMS, book, findings, request, sign, signing

SINCE = {"valid_from": "2026-01-01"}
CHARGES = [
    {"charge": "BAF", **SINCE, "amount": 50, "per": "teu", "passed_on": True},
    {"charge": "BAF", "valid_from": at(14), "amount": 80, "per": "teu", "passed_on": True},
    {"charge": "THC", **SINCE, "amount": 120},
    {"charge": "DOC", **SINCE, "amount": 30, "per": "booking"},
    {"charge": "SEAL", **SINCE, "amount": 8, "per": "booking"},
]
EURO = [{"currency": "EUR", "date": "2026-01-01", "rate": 1.1}]
FLOATING = {"floating_charges": ["BAF", "DOC"]}


@pytest.fixture
def charged(ranged):
    load_rows(ranged.context.ledger, {"charges": CHARGES, "currencies": EURO})
    return ranged


def billed(answer):
    return {item["charge"]: item["billed"] for item in answer["charges"]}


def test_floating_charges_are_added_at_their_level_of_the_day_and_others_lie_within(charged):
    assert signing(charged, floating_charges=["CAF"]).json()["code"] == "unknown_charge"
    assert book(charged, 2, contract=sign(charged))["freight"] == 2000
    contract = sign(charged, **FLOATING)
    first, second = (book(charged, 2, week=week, contract=contract) for week in (1, 2))
    assert (first["freight"], second["freight"]) == (2000 + 200 + 30, 2000 + 320 + 30)
    assert billed(first) == {"base_freight": 2000 - 240 - 8, "BAF": 200, "THC": 240, "DOC": 30, "SEAL": 8}
    decided = charged.planner.post("/v1/decisions", json=request(2, contract=contract)).json()
    assert (decided["freight"], billed(decided)) == (first["freight"], billed(first))
    assert book(charged, rate=1000, contract=contract)["code"] == "contract_mismatch"
    assert book(charged, rate=1100, contract=contract)["status"] == "confirmed"
    assert not findings(charged)


def test_a_booking_keeps_the_charges_of_its_day(charged):
    contract = sign(charged, **FLOATING)
    path = f"/v1/bookings/{book(charged, 2, contract=contract)['id']}"
    load_rows(charged.context.ledger, {"charges": [row | {"amount": 500} for row in CHARGES]})
    for change in (request(3), {"ready": at(14)}):
        amended = charged.agent.patch(path, json=change).json()
        assert (amended["freight"], billed(amended)["BAF"]) == (3000 + 300 + 30, 300)
    twenty = charged.agent.patch(path, json=request(1, "22G1", week=2)).json()
    assert (twenty["freight"], billed(twenty)["BAF"]) == (1000 + 500 + 30, 500)
    assert not findings(charged)


def test_a_rate_shown_in_another_currency_matches_its_contract(charged):
    contract = sign(charged, match=True, rate=901, floating_charges=["BAF"])
    first = book(charged, currency="EUR", week=2)
    again = book(charged, currency="EUR", week=2, rate=first["cargo"][0]["rate"])
    assert (again["contract"], again["freight"], again["home_freight"]) == (contract, 964.55, 901 + 160)


def test_a_floating_charge_that_is_passed_on_leaves_the_break_even_rate_as_it_was(ranged):
    def valued(**changes):
        terms = TERMS | {"start": at(14), "weeks": 8, "destination": "USLAX", "equipment": "42G1"} | changes
        result = result_of(ranged, ranged.planner.post("/v1/contracts/valuations", json=terms))
        assert {week["basis"] for week in result["weeks"]} == {"plan", "steady_week"}
        return [week["break_even_rate"] for week in result["weeks"]], result["expected_gain"]

    rates, gain = valued()
    load_rows(ranged.context.ledger, {"charges": CHARGES[:2]})
    floating, all_in = valued(floating_charges=["BAF"]), valued()
    assert floating == (pytest.approx(rates, abs=0.02), pytest.approx(gain, abs=0.1))
    assert all_in == (
        pytest.approx([r + 160 for r in rates], abs=0.02),
        pytest.approx(gain - 80 * 160, abs=0.1),
    )


@pytest.mark.parametrize("days", [[14], [14, 21], [14, 7], [21, 7, 14]])
def test_cargo_amended_to_another_date_pays_what_a_new_booking_would(charged, days):
    contract = sign(charged, **FLOATING)
    path = f"/v1/bookings/{book(charged, 2, contract=contract)['id']}"
    for day in days:
        amended = charged.agent.patch(path, json={"ready": at(day)}).json()
        baf = 320 if day >= 14 else 200
        assert (amended["freight"], billed(amended)["BAF"]) == (2000 + baf + 30, baf)
        assert billed(amended)["base_freight"] == 2000 - 240 - 8
    assert not findings(charged)


def test_a_rise_cannot_be_dodged_by_moving_the_date_before_the_sailing(charged):
    booking = book(charged, 2, ready=at(13), contract=sign(charged, **FLOATING))
    path = f"/v1/bookings/{booking['id']}"
    stayed, moved = (charged.agent.patch(path, json={"ready": at(day)}).json() for day in (15, 21))
    assert booking["itinerary"] == stayed["itinerary"] != moved["itinerary"]
    assert [each["freight"] for each in (booking, stayed, moved)] == [2230, 2350, 2350]
    assert not findings(charged)


@pytest.mark.parametrize(
    ("signed", "amended", "freight"),
    [
        (FLOATING, {"rate": 1200, "floating_charges": []}, 2400),
        ({"rate": 1200}, FLOATING | {"rate": 1000}, 2350),
    ],
)
def test_a_booking_that_takes_a_new_rate_takes_the_charges_that_float_with_it(
    charged, signed, amended, freight
):
    contract = sign(charged, **signed)
    path = f"/v1/bookings/{book(charged, 2, week=2, contract=contract)['id']}"
    assert charged.planner.patch(f"/v1/contracts/{contract}", json=amended).status_code == 200
    assert charged.agent.patch(path, json={"ready": at(21)}).json()["freight"] == freight
    assert not findings(charged)


def test_a_floating_charge_is_named_in_any_case_and_cannot_be_removed_unawares(charged):
    signed = signing(charged, floating_charges=["baf", "Baf"]).json()
    assert signed["floating_charges"] == ["BAF"]
    refused = charged.planner.put("/v1/tables/charges", json=CHARGES[2:]).json()
    assert [(user["id"], user["cause"]) for user in refused["bookings"]] == [
        (signed["id"], "charge BAF is removed")
    ]
    confirmed = charged.planner.put("/v1/tables/charges?confirm=true", json=CHARGES[2:]).json()
    assert [warning["code"] for warning in confirmed["warnings"]] == ["in_use"]


def test_a_wrong_rate_is_refused_in_the_customers_currency(charged):
    contract = sign(charged, rate=1100)
    path = f"/v1/bookings/{book(charged, currency='EUR', contract=contract)['id']}"
    amended = charged.agent.patch(path, json=request(rate=900)).json()
    for refusal in (amended, book(charged, currency="EUR", rate=900, contract=contract)):
        assert refusal["detail"] == "Cargo line 1: The contract's rate is 1,000, not 900."


def test_an_early_date_with_a_late_sailing_pays_the_late_sailings_charges(charged):
    contract = sign(charged, **FLOATING)
    late = book(charged, 2, week=3, contract=contract)
    sailing = {"itinerary": late["itinerary"]["id"]}
    named = book(charged, 2, contract=contract, **sailing)
    early = book(charged, 2, contract=contract)
    moved = charged.agent.patch(f"/v1/bookings/{early['id']}", json=sailing).json()
    assert [each["freight"] for each in (early, late, named, moved)] == [2230, 2350, 2350, 2350]
    assert billed(named) == billed(moved) == billed(late)
    assert not findings(charged)
