"""Charges and currencies through the API, on the paper carrier, whose home currency is USD.

A 42G1 from CNSHA to USLAX lists at 2,000. THC adds 120. BAF adds EUR 45 a TEU, or USD 112.50 a box at 1.25,
and is passed on. DOC adds 50 to a booking, and is passed on too.
"""

import random
from contextlib import closing
from decimal import Decimal

import pytest

import db.bookings
from app.edge.audit.checks import audit
from app.edge.backup.archive import back_up, restore
from app.edge.dcsa.booking_schemas import EXAMPLE, CreateBooking
from app.edge.dcsa.charges import with_dcsa_charges
from app.operations.tables.service import load_rows
from db.database import Database
from tests.support.api import api_on_copy, at, open_api, shipment, tables
from tests.support.jobs import result_of
from tests.support.workbooks import SMALL, as_zip, faults_of, read

SINCE = "2026-01-01"
CHARGES = [
    {"charge": "THC", "origin": "CNSHA", "valid_from": SINCE, "amount": 120},
    {"charge": "BAF", "valid_from": SINCE, "amount": 45, "currency": "EUR", "per": "teu", "passed_on": True},
    {"charge": "DOC", "valid_from": SINCE, "amount": 50, "per": "booking", "passed_on": True},
]
RATES = [
    {"currency": "EUR", "date": SINCE, "rate": 1.25},
    {"currency": "EUR", "date": at(2), "rate": 1.5},
    {"currency": "NOK", "date": SINCE, "rate": 0.0937},
    {"currency": "IDR", "date": SINCE, "rate": 0.0000613},
]
LISTED = 2000 + 120 + 112.5


@pytest.fixture
def charged(api):
    load_rows(api.context.ledger, {"charges": CHARGES, "currencies": RATES})
    return api


def post(client, path, body, status=201):
    response = client.post(path, json=body)
    assert response.status_code == status, response.text
    return response.json()


def amend(api, booking, **fields):
    response = api.planner.patch(f"/v1/bookings/{booking['id']}", json=fields)
    assert response.status_code == 200, response.text
    return response.json()


def billed(answer):
    return {item["charge"]: item["billed"] for item in answer["charges"]}


def findings(api):
    with api.context.database.read() as connection:
        return audit(connection).findings


def move_clock(api, days):
    assert api.planner.put("/v1/clock", json={"now": at(days)}).status_code == 200


def test_without_the_tables_no_answer_has_the_new_fields(api):
    quote = post(api.planner, "/v1/quotes", shipment())
    for answer in (api.decide(), api.book(), quote, quote["offers"][0]):
        assert not {"charges", "exchange", "home_freight"} & answer.keys()


def test_charges_add_to_the_list_price_and_those_passed_on_to_the_floor(api):
    before = api.decide(3, None)
    load_rows(api.context.ledger, {"charges": CHARGES, "currencies": RATES})
    after = api.decide(3, None)
    assert after["freight"] == 3 * LISTED + 50
    assert billed(after) == {"base_freight": 6000, "THC": 360, "BAF": 337.5, "DOC": 50}
    assert after["charges"][2] == {
        **{"charge": "BAF", "line": 0, "per": "teu", "quantity": 6, "unit_price": 45},
        **{"currency": "EUR", "amount": 270, "billed": 337.5},
    }
    for name in ("floor", "handling_cost"):
        assert after["economics"][name] == pytest.approx(before["economics"][name] + 387.5)
    parts = post(api.planner, "/v1/decisions?explain=true", shipment(3, None), 200)["economics"]
    assert {"charge": "passed_on", "amount": 387.5} in parts["charges"]
    total = sum(part["amount"] for part in parts["charges"]) + parts["slot_cost"] + parts["box_cost"]
    assert total == pytest.approx(parts["floor"], abs=0.001)


def test_a_named_rate_is_all_in(charged):
    answer = charged.decide(2, 3000)
    assert answer["freight"] == 6000
    assert billed(answer) == {"base_freight": 6000 - 240 - 225 - 50, "THC": 240, "BAF": 225, "DOC": 50}
    floor = charged.decide(1, 3000)["economics"]["floor"]
    assert [charged.decide(1, round(floor + gap, 2))["decision"] for gap in (-1, 1)] == ["reject", "accept"]


def test_a_minimum_rate_is_base_freight(charged):
    back = {"origin": "USLAX", "destination": "CNSHA"}
    assert [charged.decide(1, rate, **back)["reason"] for rate in (612.49, 612.5)] == ["below_minimum", None]


def test_a_batch_and_both_single_routes_agree(charged):
    mixed = shipment(2, None)
    mixed["cargo"].append({"equipment": "22G1", "containers": 3, "rate": 1234.5678})
    requests = [
        shipment(3, None),
        shipment(7, 2500),
        mixed,
        shipment(1, 10),
        shipment(1, None, origin="VNSGN"),
    ]
    fast = [post(charged.agent, "/v1/decisions", body, 200) for body in requests]
    assert fast == [post(charged.agent, "/v1/decisions?explain=false", body, 200) for body in requests]
    assert fast == post(charged.agent, "/v1/decisions/batch", {"requests": requests}, 200)["items"]
    assert all(len(answer["charges"]) >= 3 and "passed_on" not in str(answer) for answer in fast)


def test_a_quote_rises_by_what_is_passed_on_and_holds_its_charges_and_exchange_rate(api):
    asked = shipment(2, None)
    plain = post(api.planner, "/v1/quotes", asked)["offers"][0]
    load_rows(api.context.ledger, {"charges": CHARGES[1:], "currencies": RATES})
    home = post(api.planner, "/v1/quotes", asked)["offers"][0]
    assert home["rates"][0] == pytest.approx(plain["rates"][0] + 112.5 + 25, abs=0.011)
    quote = post(api.agent, "/v1/quotes", {**asked, "currency": "EUR"})
    offer = quote["offers"][0]
    assert (quote["currency"], offer["home_freight"]) == ("EUR", home["freight"])
    assert offer["rates"][0] == pytest.approx(home["rates"][0] / 1.25, abs=0.01)
    load_rows(api.context.ledger, {"charges": [], "currencies": [{**RATES[0], "rate": 2}]})
    taken = shipment(2, offer["rates"][0], quote=quote["id"], itinerary=offer["itinerary"]["id"])
    assert post(api.agent, "/v1/bookings", {**taken, "currency": "USD"}, 422)["code"] == "quote_mismatch"
    booking = post(api.agent, "/v1/bookings", taken)
    assert (booking["freight"], booking["charges"]) == (offer["freight"], offer["charges"])
    assert booking["exchange"]["rate"] == 1.25 and not findings(api)


def test_a_booking_keeps_the_charges_and_exchange_rate_of_its_day(charged):
    booking = charged.book(2, None, currency="EUR")
    assert billed(booking) == {"base_freight": 3200, "THC": 192, "BAF": 180, "DOC": 40}
    assert (booking["freight"], booking["home_freight"]) == (3612, 2 * LISTED + 50)
    move_clock(charged, 3)  # the euro's next rate needs no write
    assert charged.decide(1, None)["freight"] == charged.book(1, None)["freight"] == 2000 + 120 + 135 + 50
    load_rows(charged.context.ledger, {"charges": [{**row, "amount": 999} for row in CHARGES]})
    assert charged.viewer.get(f"/v1/bookings/{booking['id']}").json()["charges"] == booking["charges"]
    less = amend(charged, booking, cargo=[{"equipment": "42G1", "containers": 1, "rate": 1786}])
    assert billed(less) == {"base_freight": 1600, "THC": 96, "BAF": 90, "DOC": 40}
    assert (less["freight"], less["home_freight"]) == (1826, LISTED + 50)
    assert not findings(charged)


def test_an_increase_owes_a_bookings_charge_once_and_a_new_type_has_todays_charges(charged):
    booking = charged.book(1, None)
    tariff = {"origin": "CNSHA", "destination": "USLAX", "equipment": "22G1", "class": "standard"}
    dearer = [{**CHARGES[0], "amount": 130}, *CHARGES[1:]]
    load_rows(
        charged.context.ledger, {"charges": dearer, "tariff": [{**tariff, "valid_from": SINCE, "rate": 1500}]}
    )
    lines = [{"equipment": "42G1", "containers": 1}, {"equipment": "22G1", "containers": 2}]
    more = amend(charged, booking, cargo=lines)
    assert more["freight"] == LISTED + 2 * (1500 + 130 + 56.25) + 50
    assert [item["billed"] for item in more["charges"] if item["charge"] in ("THC", "DOC")] == [120, 260, 50]
    assert amend(charged, more, ready="2027-01-18")["charges"] == more["charges"]
    assert not findings(charged)


def test_an_amendment_gives_the_rate_that_was_as_it_had_been_shown(charged):
    booking = post(charged.planner, "/v1/bookings", shipment() | {"currency": "NOK"})
    amended = amend(charged, booking, cargo=[{"equipment": "22G1", "containers": 1, "rate": 30_000}])
    assert amended["amended_rates"][0]["was"] == booking["cargo"][0]["rate"]


def test_results_count_charges_as_freight_and_those_passed_on_as_cost(charged):
    charged.book(2, None, currency="NOK")
    (item,) = charged.viewer.get("/v1/results?by=lane&from=2027-01-01&to=2027-03-01").json()["items"]
    assert item["freight"] == 2 * LISTED + 50
    assert item["margin"] == 2 * (2000 + 120 - 250)  # less the lifts


def test_a_roll_keeps_the_charges_and_a_split_owes_the_bookings_own_once(charged):
    booking = charged.book(30, None, currency="EUR")
    cut = {"upsert": [{"call": "SHA-1", "teu": 40}]}
    assert charged.planner.patch("/v1/tables/schedule", json=cut).status_code == 200
    plan = post(charged.planner, "/v1/roll-plans", {})
    assert charged.planner.post(f"/v1/roll-plans/{plan['id']}/apply").status_code == 200
    parts = charged.viewer.get("/v1/bookings").json()["items"]
    assert len(parts) == 2 and sum(part["freight"] for part in parts) == booking["freight"]
    assert [billed(part).get("DOC") for part in parts] == [40, None] and not findings(charged)


def test_a_list_price_in_another_currency_stays_in_it_when_a_tariff_is_published(charged):
    demand = [{**row, "currency": "EUR"} for row in tables()["demand"]]
    load_rows(charged.context.ledger, {"demand": demand})
    base = charged.decide(1, None)["charges"][0]
    assert (base["currency"], base["amount"], base["billed"]) == ("EUR", 2000, 2500)
    made = result_of(charged, charged.planner.post("/v1/tariffs", json={"weeks": 4}))["tariff"]
    rates = charged.viewer.get(f"/v1/tariffs/{made}").json()["rates"]
    (line,) = (r for r in rates if (r["origin"], r["class"]) == ("CNSHA", "standard"))
    assert (line["current_rate"], line["charges"]) == (2500, 120 + 112.5 + 50)
    assert charged.planner.post(f"/v1/tariffs/{made}/publish").status_code == 200
    answer = charged.decide(1, None)
    assert answer["charges"][0]["currency"] == "EUR"
    assert answer["freight"] == pytest.approx(line["rate"] + line["charges"], abs=0.011)


def test_a_dcsa_answer_has_the_standards_charges(charged):
    body = {**EXAMPLE, "freightPaymentTermCode": "COL"}
    answer = post(charged.system, "/v1/dcsa/decisions?currency=EUR", body, 200)
    booking = post(charged.system, "/v1/dcsa/bookings?currency=EUR", body)
    assert answer["charges"] == booking["charges"] and answer["freight"] == booking["freight"]
    (baf,) = (item for item in answer["charges"] if item["chargeName"] == "BAF")
    assert (baf["currencyCode"], baf["unitPrice"], baf["calculationBasis"]) == ("EUR", 45, "Per TEU")
    assert (baf["currencyAmount"], baf["paymentTermCode"]) == (45 * baf["quantity"], "COL")


def test_a_dcsa_answer_has_no_negative_charge(charged):
    plain = charged.decide(2, 100)
    assert billed(plain)["base_freight"] == 200 - 240 - 225 - 50
    (item,) = with_dcsa_charges(plain, CreateBooking.model_validate(EXAMPLE))["charges"]
    assert (item["chargeName"], item["currencyAmount"], item["currencyCode"]) == ("all_in", 200, "USD")


@pytest.mark.parametrize("currency", ["USD", "EUR", "IDR"])
def test_the_least_and_greatest_rates_are_answered_or_refused_cleanly(charged, currency):
    for rate in (0, 0.0001, 0.01, 1e6, 1e9):
        body = shipment(3, rate, currency=currency)
        for path in ("/v1/decisions", "/v1/quotes", "/v1/bookings"):
            response = charged.planner.post(path, json=body)
            assert response.status_code in (200, 201, 422), response.text
            if "charges" in (answer := response.json()):
                assert answer["freight"] == pytest.approx(3 * rate) == round(sum(billed(answer).values()), 4)
    assert not findings(charged)


def test_a_rate_in_a_currency_of_large_numbers_can_be_named(charged):
    assert charged.book(2, 50_000_000, currency="IDR")["home_freight"] == 2 * 3065


def test_an_unknown_currency_is_named(charged):
    problem = post(charged.planner, "/v1/bookings", shipment(currency="GBP"), 422)
    assert (problem["code"], problem["field"]) == ("unknown_currency", "currency")
    assert "EUR, IDR, NOK, USD" in problem["mend"]
    response = charged.planner.patch(f"/v1/bookings/{charged.book()['id']}", json={"currency": "EUR"})
    assert response.json()["code"] == "currency_mismatch"


def test_the_audit_finds_a_freight_that_is_not_its_items(charged):
    booking, table = charged.book(2, None), db.bookings.bookings
    charged.context.ledger.write_sync(
        lambda txn: txn.connection.execute(table.update().values(freight=Decimal(2 * LISTED)))
    )
    assert any(f.subject == booking["id"] and "rates and charges" in f.detail for f in findings(charged))


CONTRACT = {"origin": "CNSHA", "destination": "USLAX", "equipment": "42G1", "containers": 10, "start": at(7)}


def test_a_contracts_break_even_rate_rises_by_what_is_passed_on_in_near_and_far_weeks(api):
    def valued():
        return result_of(api, api.planner.post("/v1/contracts/valuations", json={**CONTRACT, "weeks": 12}))

    before = valued()
    load_rows(api.context.ledger, {"charges": CHARGES[1:], "currencies": RATES})
    after = valued()
    assert {week["basis"] for week in after["weeks"]} >= {"plan", "steady_week"}
    assert after["break_even_rate"] == pytest.approx(before["break_even_rate"] + 112.5 + 50 / 10, abs=0.011)


def test_a_contracts_rate_may_be_sent_back_as_it_was_shown_in_another_currency(charged):
    contract = post(
        charged.planner, "/v1/contracts", {**CONTRACT, "weeks": 3, "rate": 1000, "account": "acme"}
    )
    asked = {"contract": contract["id"], "currency": "NOK"}
    first = post(charged.agent, "/v1/bookings", shipment(1, None, **asked))
    assert (first["cargo"][0]["rate"], first["home_freight"]) == (10672.36, 1000)
    second = post(charged.agent, "/v1/bookings", shipment(1, 10672.36, **asked))
    assert second["charges"] == first["charges"] and not findings(charged)


def test_a_scenario_gains_from_a_charge_only_if_it_is_kept(api):
    def tried(passed_on):
        changes = {"charges": {"upsert": [{**CHARGES[0], "passed_on": passed_on}]}}
        return result_of(api, api.planner.post("/v1/scenarios", json={"changes": changes}))

    kept, passed = tried(False), tried(True)
    assert passed["gain"] == pytest.approx(0, abs=1) and passed["parts"]["freight"] > 10_000
    assert kept["gain"] == pytest.approx(passed["parts"]["freight"], rel=0.05)


def test_a_backup_keeps_the_tables_and_each_bookings_charges(charged, databases, tmp_path):
    booking = charged.book(2, None, currency="NOK")
    back_up(charged.context.database, tmp_path / "saved.zip", 0)
    with closing(Database(url := databases.migrated())) as database:
        restore(database, tmp_path / "saved.zip", False)
    with open_api(url, charged.keys) as copy:
        for path in (f"/v1/bookings/{booking['id']}", "/v1/tables/charges", "/v1/tables/currencies"):
            assert copy.planner.get(path).json() == charged.planner.get(path).json()
        assert copy.decide(3, None)["charges"] == charged.decide(3, None)["charges"] and not findings(copy)


def test_emptying_the_tables_brings_back_the_answers_of_before(api):
    def answers():
        return [api.decide(n, rate) for n in (1, 7, 60) for rate in (None, 10, 2500.5)]

    before = answers()
    load_rows(api.context.ledger, {"charges": CHARGES, "currencies": RATES})
    assert answers() != before
    load_rows(api.context.ledger, {"charges": [], "currencies": []})
    assert answers() == before


def test_a_currency_that_is_in_use_cannot_lose_its_rates(charged):
    response = charged.planner.put("/v1/tables/currencies", json=RATES[2:])
    assert response.status_code == 422 and "EUR has no exchange rate" in response.text


HEADER = "charge,origin,equipment,valid_from,amount,currency,per\n"


@pytest.mark.parametrize(
    ("row", "column", "code"),
    [
        ("BAF,,,2027-01-01,€45,USD,", "amount", "mixed_currencies"),
        ("BAF,,,2027-01-01,45,euro,", "currency", "not_a_currency"),
        ("BAF,,,2027-01-01,45,,tonne", "per", "unknown_basis"),
        ("BAF,,,2027-01-01,-45,,", "amount", "out_of_range"),
        ("Base freight,,,2027-01-01,45,,", "charge", "reserved_name"),
    ],
)
def test_a_fault_names_its_cell(row, column, code):
    assert faults_of(as_zip({**SMALL, "charges": HEADER + row})) == [("charges", 2, column, code)]


def test_a_charge_is_read_as_people_type_it():
    rows = "BAF,,,2027-01-01,€45,,Per TEU\nbaf,,,2027-02-01,50,eur,B/L"
    loaded = read(as_zip({**SMALL, "charges": HEADER + rows}))[0]["charges"]
    assert [(row["charge"], row["amount"], row["currency"], row["per"]) for row in loaded] == [
        ("BAF", 45, "EUR", "teu"),
        ("BAF", 50, "EUR", "booking"),
    ]


def adds_up(answer, currency, rates, cargo):
    """In exact decimals, every amount is whole cents, and the items make the lines and the freight."""
    exact = lambda number: Decimal(repr(number))  # noqa: E731
    items = answer["charges"]
    assert all(exact(item[name]) % Decimal("0.01") == 0 for item in items for name in ("amount", "billed"))
    assert sum(exact(item["billed"]) for item in items) == exact(answer["freight"])
    once = sum(exact(item["billed"]) for item in items if item["line"] is None)
    lines = sum(exact(rate) * line["containers"] for rate, line in zip(rates, cargo, strict=True))
    assert exact(answer["freight"]) - lines in (0, once)
    for item in items:
        if item["currency"] == currency:
            assert item["billed"] == item["amount"]
        if item["charge"] != "base_freight":
            assert exact(item["amount"]) == exact(item["unit_price"]) * exact(item["quantity"])


@pytest.mark.parametrize("seed", range(3))
def test_money_adds_up_to_the_cent_in_each_currency(databases, planned_carrier, seed):
    draw = random.Random(seed)
    worth = {"USD": 1, "EUR": draw.uniform(1, 1.4), "NOK": draw.uniform(0.08, 0.11), "IDR": 0.0000613}

    def amount(low, high, code):
        return round(draw.uniform(low, high) / worth[code], 2)

    charges = [
        {"charge": f"C{n}", "valid_from": SINCE, "amount": amount(1, 90, code), "currency": code, "per": per}
        | {"passed_on": draw.random() < 0.5}
        for n, per in enumerate(["container", "teu", "booking"] * 2)
        for code in [draw.choice(list(worth))]
    ]
    rates = [{"currency": code, "date": SINCE, "rate": rate} for code, rate in worth.items()]
    row = tables()["demand"][0]
    demand = [
        {**row, "equipment": box, "rate": amount(2500, 4000, code), "currency": code}
        for box, code in zip(("42G1", "22G1"), draw.sample(list(worth), 2), strict=True)
    ]
    with api_on_copy(databases, planned_carrier) as api:
        load_rows(api.context.ledger, {"charges": charges, "currencies": rates, "demand": demand})
        at_home = Decimal()
        for number, code in enumerate([*worth] * 3):
            cargo = [
                {"equipment": box, "containers": draw.randint(2, 4), "weight_t": 5}
                | ({"rate": amount(4000, 6000, code)} if draw.random() < 0.5 else {})
                for box in draw.sample(["42G1", "22G1"], draw.randint(1, 2))
            ]
            body = shipment(cargo=cargo, currency=code, ready=at(7 + 7 * (number % 6)))
            decision, booking = (
                post(api.agent, "/v1/decisions", body, 200),
                post(api.planner, "/v1/bookings", body),
            )
            assert (decision["freight"], decision["charges"]) == (booking["freight"], booking["charges"])
            shown = [line["rate"] for line in booking["cargo"]]
            assert all(line.get("rate", rate) == rate for line, rate in zip(cargo, shown, strict=True))
            adds_up(booking, code, shown, cargo)
            for item in booking["charges"]:  # a container's amount is converted once, to the nearest cent
                due = item["amount"] * worth[item["currency"]] / worth[code]
                assert item["billed"] == pytest.approx(due, abs=0.0201)
            for offer in post(api.agent, "/v1/quotes", body)["offers"]:
                adds_up(offer, code, offer["rates"], cargo)
            fewer = [{**line, "containers": 1, "rate": rate} for line, rate in zip(cargo, shown, strict=True)]
            amended = amend(api, booking, cargo=fewer)
            assert [line["rate"] for line in amended["cargo"]] == shown
            adds_up(amended, code, shown, fewer)
            at_home += Decimal(repr(amended.get("home_freight", amended["freight"])))
        (lane,) = api.viewer.get("/v1/results?by=lane&from=2027-01-01&to=2027-04-01").json()["items"]
        assert lane["freight"] == pytest.approx(float(at_home), abs=0.005) and not findings(api)
