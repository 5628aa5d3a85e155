"""The market follows bookings and quotes, with no worker and no new plan."""

import numpy as np
import pytest
from pytest import approx

from app.core.jobs.worker import Worker
from app.core.market import unread
from app.core.snapshot.market import read_market
from app.operations.tables.service import load_path
from app.planning.plans.service import make_and_activate
from engine.base.clock import HOUR
from tests.support.api import at, open_api
from tests.support.ledgers import findings
from tests.support.quoting import (
    PRODUCT,
    events,
    later,
    markup,
    offer_rates,
    plan_jobs,
    price,
    product,
    put,
    quote,
    win,
)
from tests.support.released import open_with_new_keys
from tests.support.tries import read_requests
from tests.support.workbooks import shared_workbook


def answers(api):
    """How many quotes the stored market has counted."""
    with api.context.database.read() as connection:
        return market.answers if (market := read_market(connection)) else 0


def requests(api):
    with api.context.database.read() as connection:
        return read_requests(connection, 0, api.context.settings.now())


def history(count, **columns):
    common = {**PRODUCT, "ready": at(0), "containers": 1, "outcome": "accepted"}
    return [{**common, "requested": at(-20 + 19 * n / count), **columns} for n in range(count)]


def test_rates_that_shippers_name_move_the_next_quote_in_every_process(api):
    with open_api(api.url, api.keys) as other:
        other.decide()
        mirror = other.context.ledger._reader._mirror
        assert markup(api) == approx(1000, abs=0.01)
        offer_rates(api, 2400, 25)
        assert not events(api)
        assert markup(api) == approx(1200, rel=0.02)
        assert other.decide(rate=1, ready=at(35))["alternatives"][0]["rates"] == [price(api)]
        assert other.context.ledger._reader._mirror is mirror
    assert (len(events(api)), plan_jobs(api)) == (1, ["queued"])
    assert api.decide(rate=None)["freight"] == 2000
    assert not findings(api)


def test_a_fit_agrees_with_the_following_and_reads_nothing_twice(api):
    offer_rates(api, 2400, 25)
    followed = product(api)
    make_and_activate(api.context)
    fitted = product(api)
    assert fitted["market_rate"] == approx(followed["market_rate"], rel=0.02)
    make_and_activate(api.context)
    assert product(api) == fitted
    assert [event["kind"] for event in events(api)][:2] == ["market.followed", "market.fitted"]
    assert len(events(api, "market.followed")) == 1


@pytest.mark.slow
def test_the_worker_follows_when_nobody_asks(api):
    offer_rates(api, 2400, 25)
    Worker(api.context.database, api.context.settings)._watch_market()
    assert (len(events(api)), plan_jobs(api)) == (1, ["queued"])


def test_a_few_requests_are_read_within_the_hour(api):
    offer_rates(api, 2200, 3)
    assert markup(api) == approx(1000, abs=0.01)
    with later(api, 1 / 24) as then:
        assert 1070 < markup(then, customer="Next") < 1100


@pytest.mark.parametrize("rate", [4, 20_000])
def test_one_stray_rate_moves_nothing(api, rate):
    api.book(rate=rate)
    assert product(api)["market_rate"] == 2000
    make_and_activate(api.context)
    assert product(api)["market_rate"] == 2000


def test_the_carriers_own_prices_tell_nothing_even_after_they_change(api):
    put(api, "tariff", {**PRODUCT, "valid_from": at(-1), "rate": 2400})
    offer_rates(api, None, 12)
    offer_rates(api, 2400, 12, "Typed")
    put(api, "tariff", {**PRODUCT, "valid_from": at(-1), "rate": 2100})
    terms = {**PRODUCT, "containers": 2, "weeks": 8, "rate": 3000, "account": "acme"}
    contract = api.planner.post("/v1/contracts", json=terms).json()["id"]
    assert api.book(rate=None, contract=contract)["status"] == "confirmed"
    assert [request.own_price for request in requests(api)] == [True] * 24
    assert product(api)["market_rate"] == 2000
    make_and_activate(api.context)
    assert (product(api)["market_rate"], events(api)) == (2000, [])


def test_lost_quotes_lower_the_price_once_they_expire(api):
    (first,) = {price(api, customer=f"Shipper {n}") for n in range(40)}
    assert (product(api)["quotes"], price(api)) == (0, first)
    with later(api, 1) as then:
        assert 0.4 * first < price(then) < 0.97 * first
        found = product(then)
        assert (found["won_share"], answers(then)) == (0, 41)
        assert found["fitted_elasticity"] > found["fitted_elasticity_error"] > 0


def test_won_quotes_raise_the_price_under_a_fixed_clock(api):
    first = price(api, customer="Shipper 0")
    for n in range(60):
        win(api, quote(api, f"Shipper {n}"))
    assert 1.03 * first < price(api) < 3 * first
    assert (product(api)["won_share"], answers(api)) == (1, 61 - unread.HELD_BACK)
    assert len(events(api)) <= 4


@pytest.mark.database
def test_a_fit_reads_the_same_requests_in_pages_of_any_size(api, monkeypatch):
    for n in range(4):
        win(api, quote(api, f"Won {n}"))
        quote(api, f"Lost {n}")
        api.book(1, customer=f"Named {n}")
    with later(api, 30) as then:
        whole = requests(then)
        monkeypatch.setattr("db.forecasts.PAGE_ROWS", 3)
        assert requests(then) == whole
    assert [each.customer for each in whole] == [
        f"{kind} {n}" for n in range(4) for kind in ("Won", "Lost", "Named")
    ]


def test_wins_do_not_run_ahead_of_losses(api):
    """Half are booked, six hours after their quote."""

    def ask(days):
        with later(api, days) as then:
            return [quote(then, f"Shipper {days} {n}") for n in range(44)]

    def book(days, given):
        with later(api, days) as then:
            for each in given:
                win(then, each)
            return product(then)["won_share"], answers(then)

    assert book(0.25, ask(0)[::2]) == (None, 0)
    second = ask(1)
    assert book(1.1, second[:20:2]) == (0.5, 44)
    assert book(1.25, second[20::2]) == (0.5, 88)
    with later(api, 1.25) as then:
        make_and_activate(then.context)
        assert (product(then)["won_share"], answers(then)) == (0.5, 88)
        with then.context.database.read() as connection:
            assert unread.answer_age(connection, then.context.settings.now()) == 6 * HOUR


@pytest.mark.parametrize("customer", [None, "Again"])
def test_asking_again_is_no_loss_and_gets_the_same_price(api, customer):
    put(api, "classes", {"class": "standard", "price_test": 0.1}, method="PATCH")
    for n in range(39):
        win(api, quote(api, f"Shipper {n}"))
    assert len({price(api, customer=customer) for _ in range(60)}) == 1
    assert product(api)["won_share"] == 1
    with later(api, 2) as then:
        assert (product(then)["won_share"], answers(then)) == (approx(39 / 40), 40)


def test_each_shipment_is_counted_once_however_the_batches_fall(api):
    rng, count = np.random.default_rng(3), 70
    for n in range(count):
        for _ in range(rng.integers(1, 4)):
            given = quote(api, f"Shipper {n}")
            if rng.random() < 0.2:
                product(api)
        if n % 2:
            win(api, given)
    with later(api, 2) as then:
        assert (product(then)["won_share"], answers(then)) == (0.5, count)


def test_a_quote_that_found_no_space_was_not_lost(api):
    given = quote(api, "Late")
    api.planner.patch("/v1/tables/vessels", json=[{"vessel": v, "teu": 1} for v in ("ALBA", "BORA")])
    assert api.book(rate=None, quote=given["id"], ready=given["ready"])["status"] == "rejected"
    with later(api, 2) as then:
        assert [(each.outcome, each.own_price) for each in requests(then)] == [("rejected", True)]


@pytest.mark.parametrize("quoted", [None, 2500])
def test_a_short_history_with_no_lost_quotes_gives_the_level(api, quoted):
    put(api, "history", *history(25, rate=2500, quoted=quoted, weight_t=17))
    assert "forecast" not in make_and_activate(api.context)["summary"]
    found = product(api)
    assert (found["market_rate"], found["fitted_elasticity"]) == (approx(2500, rel=0.01), None)
    assert (found["list_price"], found["left_behind"]) == (2000, True)
    assert {each.weight_t for each in requests(api)} == {17}


def test_history_rows_that_paid_their_quote_are_the_carriers_own_price(api):
    rows = [(2500, 2500, "won"), (2300, 2500, "won"), (2300, None, "won"), (None, 2600, "lost")]
    put(api, "history", *(history(1, rate=a, quoted=b, outcome=c)[0] for a, b, c in rows))
    assert [(each.quoted, each.own_price) for each in requests(api)] == [
        (2500, True),
        (2500, False),
        (None, False),
        (2600, False),
    ]


def test_a_failure_to_follow_fails_no_quote(api, monkeypatch):
    offer_rates(api, 2400, 25)
    monkeypatch.setattr("engine.forecast.market.follow.take_in", lambda *_: 1 / 0)
    assert markup(api) == approx(1000, abs=0.01)


@pytest.mark.slow
def test_a_dearer_tariff_on_short_sea_cuts_no_quote_under_one_plan_and_is_never_undercut(databases):
    path, start = shared_workbook("short-sea"), "2027-03-01T00:00Z"
    with open_with_new_keys(databases.migrated(), now=start) as api:
        load_path(api.context.ledger, path)
        make_and_activate(api.context)
        products = [
            {"origin": lane["origin"], "destination": lane["destination"], **each}
            for lane in api.viewer.get("/v1/market").json()["items"]
            for each in lane["products"]
            if each["list_price"]
        ]

        def quoted(each):
            named = {name: each[name] for name in PRODUCT}
            offers = quote(api, "Probe", ready="2027-03-15", **named)["offers"]
            return min((offer["rates"][0] for offer in offers), default=None)

        before = [(each, rate) for each in products[::3] if (rate := quoted(each))]
        dearer = [
            {name: each[name] for name in PRODUCT}
            | {"valid_from": start, "rate": round(1.1 * each["list_price"])}
            for each in products
        ]
        put(api, "tariff", *dearer)
        assert len(before) > 10
        for each, rate in before:
            assert quoted(each) >= max(rate, round(1.1 * each["list_price"]))
        make_and_activate(api.context)
        # Less cargo comes at dearer prices, so a new plan lowers some floors, and their quotes with them.
        assert all(quoted(each) >= round(1.1 * each["list_price"]) for each, _ in before)
        assert np.median([quoted(each) / rate for each, rate in before]) > 1
