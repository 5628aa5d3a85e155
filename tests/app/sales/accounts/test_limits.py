"""`max_discount` and `max_share`. A tenth off 2,000 is 1,800, and three tenths of a ship are 30 TEU."""

import math
import random

import pytest

from app.cli import main
from app.core.context import Context
from app.core.keys.service import create_key
from app.edge.dcsa.booking_schemas import EXAMPLE
from app.kit.settings import Settings
from app.planning.plans.service import make_and_activate
from tests.support.accounts import (
    LEAST,
    LIST,
    SHARE_TEU,
    amend,
    book,
    line,
    load,
    outcome,
    set_limits,
    tariff,
    teu_held,
)
from tests.support.api import HOLDERS, NOW, RICH, at, open_api, schedule, shipment, tables
from tests.support.ledgers import book_on_contract, disrupt, findings, post, sign

ORDINARY = {"Content-Type": "application/json; profile=ordinary"}  # passes by the fast paths


def at_floor(api, containers=1):
    rate = math.ceil(api.decide(containers)["economics"]["floor"] / containers)
    assert rate < LEAST - 100
    return rate


@pytest.mark.parametrize("has_limits", [False, True])
class TestAbuses:
    """Each passes without an `accounts` table, and is refused with one."""

    @pytest.fixture(autouse=True)
    def _limits(self, api, has_limits):
        if has_limits:
            set_limits(api)

    def test_booking_at_the_floor(self, api, has_limits):
        assert outcome(book(api.agent, 1, at_floor(api))) == ("over_discount" if has_limits else None)
        assert api.booked()["teu"] == (0 if has_limits else 2)

    def test_cutting_a_confirmed_booking_to_the_floor(self, api, has_limits):
        rate, made = at_floor(api, 3), book(api.agent, 3, None)
        cut = amend(api.agent, made, cargo=[line(3, rate=rate)])
        assert outcome(cut) == ("over_discount" if has_limits else None)
        assert api.agent.get(f"/v1/bookings/{made['id']}").json()["freight"] == 3 * (
            LIST if has_limits else rate
        )

    def test_holding_every_slot(self, api, has_limits):
        reasons = [outcome(book(api.agent, 5)) for _ in range(10)]
        assert reasons == [None] * 3 + ["over_share" if has_limits else None] * 7
        assert api.booked()["teu"] == (SHARE_TEU if has_limits else 100)


def test_the_template_sets_limits(database_url, tmp_path, monkeypatch):
    monkeypatch.setenv("HEADHAUL_DATABASE_URL", database_url)
    monkeypatch.setenv("HEADHAUL_NOW", NOW)
    for command in ("template", "load"):
        main([command, str(tmp_path / "book.xlsx")])
    with Context.open(Settings(database_url=database_url, fixed_now=NOW)) as context:
        keys = {name: create_key(context.ledger, name, *holder) for name, holder in HOLDERS.items()}
        make_and_activate(context)
    with open_api(database_url, keys) as api:
        lane = {"origin": "DEHAM", "destination": "SEGOT", "ready": "2027-01-25"}
        asked = ((1, 100), (1, 854.99), (200, RICH), (1, 855))  # the list price is 950
        reasons = [outcome(book(api.agent, *each, **lane)) for each in asked]
        assert reasons == ["over_discount", "over_discount", "over_share", None]
        assert api.viewer.get("/v1/overview").json()["unlimited_agent_keys"] == 0


def test_both_limits_are_exact_and_bind_agents_alone(limited):
    assert outcome(book(limited.agent, 1, LEAST - 0.0001)) == "over_discount"
    assert outcome(book(limited.agent, 16)) == "over_share"
    assert outcome(book(limited.agent, 15, LEAST)) is None
    assert outcome(book(limited.agent, 1)) == "over_share"
    assert outcome(book(limited.rival, 15)) is None
    assert outcome(book(limited.system, 1, LEAST - 100, account="acme")) is None


def test_a_named_row_replaces_the_star_whole_whatever_its_letter_case(api):
    load(api, accounts=[{"account": "*", "max_share": 0}, {"account": "ACME", "max_discount": 0.05}])
    assert [outcome(book(api.agent, 20, rate)) for rate in (1899, RICH)] == ["over_discount", None]
    assert outcome(book(api.rival)) == "over_share"


def test_a_dear_line_does_not_make_up_for_a_cheap_one(limited):
    assert outcome(book(limited.agent, cargo=[line(1, rate=RICH), line(1, rate=900)])) == "over_discount"


def test_without_a_list_price_an_agent_may_not_name_a_rate(limited):
    assert outcome(book(limited.agent, equipment="22G1")) == "over_discount"
    set_limits(limited, max_discount=None)
    assert outcome(book(limited.agent, equipment="22G1")) is None


def test_an_early_date_does_not_carry_its_price_to_a_named_sailing_in_the_peak(limited):
    load(limited, tariff=[tariff(3000, "2027-01-20")])
    assert outcome(book(limited.agent, 1, None, itinerary="SHA-5:LAX-5")) == "over_discount"
    assert outcome(book(limited.agent, 1, 2700, itinerary="SHA-5:LAX-5")) is None


def test_the_discount_is_off_the_price_with_all_charges(limited):
    since = {"valid_from": "2026-01-01"}
    charges = [{"charge": "THC", "amount": 100}, {"charge": "DOC", "amount": 200, "per": "booking"}]
    currencies = [{"currency": "EUR", "date": "2026-01-01", "rate": 1.25}]
    load(limited, charges=[row | since for row in charges], currencies=currencies)
    # Two boxes list at 2,000 + 100 + 200 / 2 each. A tenth off is 1,980, or EUR 1,584.
    for rate, fields in ((1980, {}), (1584, {"currency": "EUR"})):
        reasons = [outcome(book(limited.agent, 2, each, **fields)) for each in (rate - 0.01, rate)]
        assert reasons == ["over_discount", None]
    set_limits(limited, max_discount=0)
    assert outcome(book(limited.agent, 2, None)) is None


def test_under_its_limit_an_agent_gets_the_same_answer_on_either_side_of_the_floor(limited):
    floor = at_floor(limited)
    answers = [post(limited.agent, "/v1/decisions", shipment(1, rate)) for rate in (1, floor - 5, floor + 5)]
    assert answers[0]["reason"] == "over_discount"
    assert [{**answer, "freight": 1} for answer in answers] == [answers[0]] * 3


def test_without_a_limit_twenty_decisions_find_a_floor_to_the_cent(api):
    low, high = 0, LIST
    for _ in range(20):
        rate = (low + high) / 2
        refused = outcome(post(api.agent, "/v1/decisions", shipment(1, rate)))
        low, high = (rate, high) if refused else (low, rate)
    assert high == pytest.approx(api.decide()["economics"]["floor"], abs=0.01)


def test_a_share_counts_each_leg_of_a_transshipment(limited):
    feeder = {"origin": "VNSGN", "ready": "2027-01-04", "itinerary": "SGN-0:HUB-0,SHA-1:LAX-1"}
    assert outcome(book(limited.agent, 10, **feeder)) is None
    assert [outcome(book(limited.agent, containers)) for containers in (6, 5)] == ["over_share", None]
    assert outcome(book(limited.agent, 1, **feeder)) == "over_share"


def test_a_request_takes_another_sailing_within_its_wait_where_its_share_is_free(limited):
    load(limited, classes=[{**row, "wait_days": 14} for row in tables()["classes"]])
    made = [book(limited.agent, 15) for _ in range(3)]
    assert [outcome(each) for each in made] == [None, None, "over_share"]
    assert teu_held(limited) == {"SHA-1": SHARE_TEU, "SHA-2": SHARE_TEU}
    assert {offer["itinerary"]["id"] for offer in made[2]["alternatives"]} <= {"SHA-3:LAX-3", "SHA-4:LAX-4"}


def test_a_quote_passes_the_discount_but_not_the_share(limited):
    set_limits(limited, max_discount=0)
    load(limited, classes=[{**row, "elasticity": 8} for row in tables()["classes"]])
    quotes = [post(limited.agent, "/v1/quotes", shipment(10, None)) for _ in range(2)]
    assert limited.booked()["teu"] == 0
    first, second = (book(limited.agent, 10, None, quote=quote["id"]) for quote in quotes)
    assert first["cargo"][0]["rate"] < LIST
    assert (outcome(first), outcome(second)) == (None, "over_share")
    assert outcome(amend(limited.agent, first, cargo=[line(11)])) == "over_discount"


def test_contract_cargo_is_outside_both_limits(limited):
    book_on_contract(limited, sign(limited, 20), 20)
    assert [outcome(book(limited.agent, containers)) for containers in (15, 1)] == [None, "over_share"]
    load(limited, stock=tables()["stock"][:-1])  # so that the counts are read afresh
    assert limited.context.ledger.snapshot()[0].accounts.held_teu("acme", leg(limited)) == SHARE_TEU


def leg(api, call="SHA-1"):
    return api.context.ledger.snapshot()[0].network.call_index[call]


def test_bookings_from_before_the_limits_count_and_may_still_shrink(api):
    made = book(api.agent, 25, 1500)
    set_limits(api)
    assert outcome(book(api.agent)) == "over_share"
    assert outcome(amend(api.agent, made, cargo=[line(25, weight_t=11)])) is None
    assert outcome(amend(api.agent, made, cargo=[line(20)])) is None
    assert outcome(amend(api.agent, made, cargo=[line(20), line(1, rate=RICH)])) == "over_share"
    post(api.agent, f"/v1/bookings/{made['id']}/cancel")
    assert outcome(book(api.agent, 15)) is None


def test_a_planners_rate_does_not_spread_by_amendment(limited):
    load(
        limited,
        tariff=[tariff(2100, equipment="45G1"), tariff(3000, "2027-01-25"), tariff(900, destination="VNSGN")],
    )
    made = limited.book(2, 1500, account="acme")
    for body in (
        {"cargo": [line(3)]},
        {"cargo": [line(3, weight_t=11)]},
        {"cargo": [line(2), line(1, rate=1500)]},
        {"cargo": [line(2, rate=1499)]},
        {"cargo": [line(2, "45G1")]},
        {"cargo": [line(3, shipper_owned=True)]},
        {"ready": "2027-01-25"},
        {"itinerary": "SHA-5:LAX-5"},
        {"origin": "VNSGN"},
    ):
        assert outcome(amend(limited.agent, made, **body)) == "over_discount", body
    for body in ({"cargo": [line(2, weight_t=11)]}, {"ready": "2027-01-18"}, {"cargo": [line(2, rate=1501)]}):
        assert outcome(amend(limited.agent, made, **body)) is None, body


def test_a_booking_that_lost_its_sailing_is_rebooked_at_its_rate(limited):
    load(limited, tariff=[tariff(3000, "2027-01-18")])
    made = book(limited.agent, 2, None)
    disrupt(limited, "omitted_call", call="SHA-1")
    moved = amend(limited.agent, made, ready="2027-01-18")
    assert (outcome(moved), moved.json()["freight"]) == (None, 2 * LIST)


def test_an_amendment_cannot_pass_the_share(limited):
    first, second = book(limited.agent, 10), book(limited.agent, 10, ready="2027-01-18")
    for made, body in (
        (first, {"cargo": [line(16)]}),
        (first, {"cargo": [line(16, weight_t=11)]}),
        (second, {"ready": "2027-01-11"}),
        (second, {"ready": "2027-01-11", "itinerary": "SHA-1:LAX-1"}),
    ):
        assert outcome(amend(limited.agent, made, **body)) == "over_share", body
    assert outcome(amend(limited.agent, first, cargo=[line(15)])) is None
    assert teu_held(limited) == {"SHA-1": 30, "SHA-2": 20}


def test_dcsa_requests_are_held_to_the_share_and_can_be_referred(limited):
    body = {name: value for name, value in EXAMPLE.items() if name != "serviceContractReference"}
    made = [post(limited.agent, "/v1/dcsa/bookings", body) for _ in range(6)]  # of three boxes
    assert [each["bookingStatus"] for each in made] == ["CONFIRMED"] * 5 + ["REJECTED"]
    assert post(limited.agent, "/v1/dcsa/decisions", body)["reason"] == made[-1]["reason"] == "over_share"
    referred = post(limited.agent, "/v1/dcsa/bookings?refer=true", body)
    assert (referred["bookingStatus"], referred["carrierBookingReference"]) == ("RECEIVED", None)


def test_every_route_gives_the_answer_that_the_two_rules_give(limited):
    """With 20 TEU held on SHA-1, and rates that clear the floor."""
    book(limited.agent, 10)
    draw, asked, due = random.Random(1), [], []
    for _ in range(60):
        week = draw.choice((1, 2))
        cargo = [
            line(draw.randint(1, 9), rate=draw.choice((1799, 1800, None, RICH)))
            for _ in range(draw.randint(1, 2))
        ]
        asked.append(shipment(cargo=cargo, ready=at(7 * week)))
        teu = 2 * sum(each["containers"] for each in cargo) + (20 if week == 1 else 0)
        cheap = any(each["rate"] == 1799 for each in cargo)
        due.append("over_discount" if cheap else "over_share" if teu > SHARE_TEU else None)
    assert set(due) == {"over_discount", "over_share", None}
    answers = []
    for headers in ({}, ORDINARY):
        answers.append(
            post(limited.agent, "/v1/decisions/batch", {"requests": asked}, headers=headers)["items"]
        )
        answers.append([post(limited.agent, "/v1/decisions", each, headers=headers) for each in asked])
        for body, reason in list(zip(asked, due, strict=True))[:12]:
            made = post(limited.agent, "/v1/bookings", body, headers=headers)
            assert made["reason"] == reason
            if reason is None:
                post(limited.agent, f"/v1/bookings/{made['id']}/cancel")
    assert [answer["reason"] for answer in answers[0]] == due
    assert answers == [answers[0]] * 4


@pytest.mark.parametrize("seed", range(3))
def test_no_run_of_an_agents_requests_passes_a_limit(limited, seed):
    draw, made, reasons = random.Random(seed), [], set()
    for step in range(70):
        cargo = [
            line(
                draw.randint(1, 8), rate=draw.choice((900, LEAST, None, RICH)), weight_t=draw.choice((9, 10))
            )
            | {"shipper_owned": draw.random() < 0.2}
            for _ in range(draw.randint(1, 2))
        ]
        ready, move = at(7 * draw.choice((1, 2))), draw.random()
        if step == 35:
            load(limited, schedule=schedule(0.1))
        if move < 0.4 or not made:
            answer = book(limited.agent, cargo=cargo, ready=ready)
            made += [answer] if answer["status"] == "confirmed" else []
        elif move < 0.9:
            body = draw.choice(({"cargo": cargo}, {"ready": ready}, {"cargo": cargo, "ready": ready}))
            answer = amend(limited.agent, draw.choice(made), **body)
        else:
            answer = post(limited.agent, f"/v1/bookings/{made.pop(0)['id']}/cancel")
        reasons.add(outcome(answer))
        held = teu_held(limited)
        assert max(held.values(), default=0) <= SHARE_TEU
        # The readers' count agrees: exactly what is left passes.
        left = (SHARE_TEU - held["SHA-1"]) // 2
        asked = [shipment(containers) for containers in (left, left + 1) if containers]
        items = post(limited.agent, "/v1/decisions/batch", {"requests": asked})["items"]
        assert [item["reason"] for item in items] == [None, "over_share"][not left :]
    confirmed = limited.agent.get("/v1/bookings?status=confirmed").json()["items"]
    assert min(each["rate"] for booking in confirmed for each in booking["cargo"]) >= LEAST
    assert reasons >= {None, "over_discount", "over_share"}
    assert findings(limited) == []


def test_the_overview_warns_of_agent_keys_without_any_limit(api):
    def unlimited():
        overview = api.viewer.get("/v1/overview").json()
        assert overview["unlimited_agent_keys"] == len(overview["unlimited"])
        return overview["unlimited"]

    assert unlimited() == [{"name": "agent", "account": "acme"}, {"name": "rival", "account": "zenith"}]
    load(api, accounts=[{"account": "*", "max_share": 0.5}, {"account": "zenith"}])
    assert unlimited() == [{"name": "rival", "account": "zenith"}]


def test_rates_under_the_limit_do_not_talk_quotes_down(limited):
    def quoted(reference):
        assert limited.viewer.get("/v1/market").status_code == 200  # takes in what was asked
        return post(limited.agent, "/v1/quotes", shipment(1, None, reference=reference))["offers"][0]["rates"]

    before = quoted("before")
    for number in range(60):
        made = book(limited.agent, 1, 1500, reference=f"R{number}", refer=number % 2 == 0)
        assert made["reason"] == "over_discount"
    assert limited.planner.put("/v1/clock", json={"now": at(0.2)}).status_code == 200
    assert quoted("after") == pytest.approx(before, rel=0.005)


def test_a_request_that_finds_its_contract_is_outside_the_share(limited):
    contract = sign(limited, 20, match=True)
    made = book(limited.agent, 20, None)
    assert (made["status"], made["contract"]) == ("confirmed", contract["id"])
    assert [outcome(book(limited.agent, containers)) for containers in (15, 1)] == [None, "over_share"]
