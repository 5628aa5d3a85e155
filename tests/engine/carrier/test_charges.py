"""Charges only shift a price, so a carrier with them has a twin without, whose answers are known."""

import random
from fractions import Fraction

import numpy as np
import pytest

from engine.base.clock import DAY, WEEK
from engine.carrier.charges import Charges, all_in
from engine.carrier.exchange import Exchange, cents
from engine.carrier.tables import Charge, Demand, ExchangeRate, Member
from engine.forecast.fit import fit_all
from engine.forecast.requests import Request
from engine.plan.options import PlanOptions
from engine.plan.scenario import Scenario
from engine.replay.compare import compare
from engine.replay.setting import Setting
from tests.support.carriers import NOW, desk_for, order, three_ports

LANES = (("A", "B", 60, 1000), ("A", "C", 20, 1500), ("B", "A", 8, 450))
EURO = (ExchangeRate("EUR", 0, 1.25),)
SHORT = PlanOptions(horizon_weeks=5)


def full(rate=lambda rate: rate, currency=None, **changes):
    demand = [Demand(a, b, "22G1", "standard", n, rate(r), currency=currency) for a, b, n, r in LANES]
    return three_ports(teu=50, stock=150, lease_cost=400, demand=demand, **changes)


def fuel(passed_on):
    """100 a box at home."""
    return {"charges": (Charge("BAF", 0, 80, currency="EUR", passed_on=passed_on),), "currencies": EURO}


def floors(desk):
    asked = [order(n, lane=a + b, week=2) for a, b, *_ in LANES for n in (1, 9)]
    return np.array([desk.decide(one, NOW).economics.floor / one.lines[0].containers for one in asked])


def test_half_a_cent_goes_up_whatever_its_float_is():
    assert [cents(1.005), cents(2.675), cents(45, 0.911), cents(10, over=3)] == [1.01, 2.68, 41.0, 3.33]


def test_a_list_price_is_the_exact_sum_of_its_decimals():
    draw = random.Random(0)
    for _ in range(5000):
        base = round(draw.random() * 10 ** draw.randint(0, 11), draw.randint(0, 6))
        charges = draw.randint(1, 10**6) / 100
        assert all_in(base, charges) == float(round(Fraction(repr(base)) + Fraction(repr(charges)), 4))


def test_an_exchange_rate_counts_from_its_date_and_the_first_also_before_it():
    exchange = Exchange([ExchangeRate("EUR", 200, 1.5), ExchangeRate("EUR", 100, 1.25)])
    assert [exchange.rate("EUR", day) for day in (0, 100, 199, 200, 999)] == [1.25, 1.25, 1.25, 1.5, 1.5]


@pytest.mark.parametrize("seed", range(5))
def test_the_row_that_wins_is_that_of_a_plain_search(seed):
    draw, ranks = random.Random(seed), {None: 0, "North": 1, "A": 2, "B": 2}
    keys = [(name, origin, day) for name in "XY" for origin in ranks for day in range(0, 20, 4)]
    rows = [
        Charge(name, start, draw.randint(0, 99), origin, valid_to=draw.choice([None, start + 3 * DAY]))
        for name, origin, day in draw.sample(keys, 15)
        for start in [NOW + day * DAY]
    ]
    charges = Charges(three_ports(charges=tuple(rows), groups=(Member("North", "A"), Member("North", "C"))))
    for origin, covering in (("A", {"A", "North"}), ("B", {"B"}), ("C", {"North"})):
        for ready in range(NOW - DAY, NOW + 25 * DAY, DAY):
            live = [row for row in rows if row.valid_from <= ready < (row.valid_to or np.inf)]
            live = [row for row in live if row.origin in {None, *covering}]
            live.sort(key=lambda row: (ranks[row.origin], row.valid_from))
            due = sum({row.charge: row.amount for row in live}.values())
            assert charges.per_container((origin, "B", "22G1"), ready).total == due


def test_a_charge_that_is_passed_on_raises_each_floor_by_itself_and_leaves_the_margin():
    plain, charged = desk_for(full(), SHORT), desk_for(full(**fuel(True)), SHORT)
    assert floors(charged) == pytest.approx(floors(plain) + 100, abs=0.01)
    before, after = plain.plan.summary, charged.plan.summary
    assert after["expected_margin"] == pytest.approx(before["expected_margin"])
    assert after["expected_freight"] > before["expected_freight"]


def test_a_charge_that_is_kept_plans_like_a_higher_rate():
    dearer, charged = desk_for(full(lambda rate: rate + 100), SHORT), desk_for(full(**fuel(False)), SHORT)
    assert floors(charged) == pytest.approx(floors(dearer), abs=0.01)
    assert floors(charged)[0] > floors(desk_for(full(), SHORT))[0] + 50
    assert charged.plan.summary["expected_margin"] == pytest.approx(dearer.plan.summary["expected_margin"])


def test_rates_in_another_currency_plan_like_their_worth_at_home():
    abroad = full(lambda rate: rate / 1.25, "EUR", currencies=EURO)
    assert floors(desk_for(abroad, SHORT)) == pytest.approx(floors(desk_for(full(), SHORT)), abs=0.01)


def test_a_replay_earns_the_same_with_a_charge_that_is_passed_on():
    plain, charged = (
        compare(Scenario(tables, NOW), Setting(NOW, weeks=2), [0])["policies"]
        for tables in (full(), full(**fuel(True)))
    )
    assert len(plain) >= 3
    for name, figures in plain.items():
        assert charged[name]["profit"]["mean"] == pytest.approx(figures["profit"]["mean"], rel=1e-3)


def test_a_new_charge_is_not_taken_for_a_rising_market():
    draw, since, product = random.Random(0), NOW - 4 * WEEK, ("A", "B", "22G1", "standard")
    times = range(NOW - 20 * WEEK, NOW - DAY, DAY // 3)
    base = [(time, round(draw.gauss(1000, 40))) for time in times]

    def fitted(charge, table):
        past = [
            Request(product=product, requested=time, ready=ready, containers=1, outcome="accepted", rate=rate)
            for time, price in base
            for ready in [time + 5 * DAY]
            for rate in [price + charge * (ready >= since)]
        ]
        tables = three_ports(demand=[], charges=table)
        found = fit_all(past, tables, NOW, backtested=False)
        network = Scenario(tables, NOW, forecast=found.forecast, market=found.market).network
        terms = network.terms.of(product, NOW + WEEK)
        return terms.base_price, network.market.rate(product, terms, NOW + WEEK)

    assert fitted(300, (Charge("PSS", since, 300),)) == pytest.approx(fitted(0, ()))
    assert fitted(300, ())[1] > fitted(0, ())[1] + 150
    # Cargo that was booked ahead does not include a charge that is announced today.
    assert fitted(0, (Charge("PSS", NOW - DAY, 300),)) == pytest.approx(fitted(0, ()))
    ending = (Charge("PSS", since, 300, valid_to=NOW), Charge("PSS", NOW, 500))
    assert fitted(300, ending) == pytest.approx(fitted(0, ()))
