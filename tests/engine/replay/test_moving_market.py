"""Runs that learn as they go, the index baseline, and the bound on quotes."""

from dataclasses import replace

import numpy as np
import pytest

from engine.base.clock import DAY, WEEK
from engine.carrier.network import Network
from engine.carrier.tables import CargoClass, Demand, IndexRow
from engine.forecast.requests import Request as Seen
from engine.plan.scenario import Scenario
from engine.replay.books import open_books
from engine.replay.compare import compare
from engine.replay.hindsight import hindsight
from engine.replay.market_path import MarketPath
from engine.replay.policies import POLICIES
from engine.replay.requests import Request, draw
from engine.replay.run import Run
from engine.replay.setting import ReplayError, Setting
from tests.engine.replay.test_replay import SETTING, busy, free_boxes
from tests.support.carriers import NOW, order, three_ports

PRODUCT = ("A", "B", "22G1", "standard")
MOVING = Setting(NOW, weeks=3, price_sensitive=True, moving_market=True)


def play(tables, requests, policy, setting=SETTING, past=()):
    """The outcome, and each step but the plans."""
    steps, books = [], open_books(Network(tables), setting)
    run = Run(Scenario(tables, NOW), setting, books, POLICIES[policy], lambda *step: steps.append(step), past)
    return run.play(requests), [step for step in steps if step[1] != "plan"]


def prices(steps):
    return [content[0].lines[0].rate for _, kind, content in steps if kind == "request"]


def history(rate=lambda time: 1000.0):
    """Six containers a day for 12 weeks, each requested five days ahead."""
    readies = range(NOW - 12 * WEEK, NOW, DAY // 6)
    return [Seen(ready - 5 * DAY, ready, PRODUCT, 1, "accepted", rate(ready - 5 * DAY)) for ready in readies]


def test_the_market_moves_as_stated_and_the_index_reports_each_week_as_it_ends():
    path = MarketPath(NOW, 3000, seed=0)
    assert np.diff(np.log(path.levels)).std() == pytest.approx(0.09, rel=0.05)
    first, *rows = path.index()
    assert (first.date, rows[0].date, rows[1].date) == (NOW, NOW + WEEK, NOW + 2 * WEEK)
    errors = np.log([row.index / first.index / path.rate(row.date - 1) for row in rows])
    assert (errors.mean(), errors.std()) == pytest.approx((0, 0.02), abs=0.002)


def test_each_series_of_the_workbook_is_carried_on_and_its_outlook_dropped():
    given = (IndexRow(NOW - WEEK, 50, "A"), IndexRow(NOW - DAY, 2000), IndexRow(NOW + DAY, 9999))
    rows = [row for row in MarketPath(NOW, 2, seed=0).index(given) if row.date > NOW]
    own, rest = ([row.index for row in rows if row.origin == origin] for origin in ("A", None))
    assert len(own) == 2 and rest == pytest.approx([40 * index for index in own])


def test_drawn_rates_and_volumes_follow_the_market():
    network = Network(three_ports(demand=[Demand(*PRODUCT, 3000, 1000)]))
    requests = draw(network, Setting(NOW, weeks=8, moving_market=True), 1)
    path = MarketPath(NOW, 8, 1)
    assert [r.order.lines[0].rate for r in requests] == [1000 * path.rate(r.requested) for r in requests]
    volumes = np.bincount([(r.order.ready - NOW) // WEEK for r in requests])
    assert volumes == pytest.approx(3000 * path.levels**0.4, rel=0.06) and volumes[-1] > 1.1 * volumes[0]


@pytest.mark.parametrize("policy", ["headhaul", "quotes", "index"])
def test_a_policy_that_learns_sees_no_later_index_cancellation_or_highest_rate(policy):
    cut = NOW + 10 * DAY
    tables = replace(busy(), market=MarketPath(NOW, 3, 0).index())
    requests = draw(Network(busy()), MOVING, 0)
    steps = play(tables, requests, policy, MOVING)[1]
    answered = {(time, content[0].ready): content[0] for time, kind, content in steps if kind == "request"}

    def changed(request):
        """Before the cut it answers as it did, for other reasons."""
        if request.time >= cut:
            return request._replace(highest_rate=request.highest_rate / 2)
        priced = answered.get((request.time, request.order.ready))
        request = request._replace(highest_rate=priced.lines[0].rate if priced else 0.0)
        late = request.order.ready > cut and not request.cancels
        return request._replace(cancels=True, cancel_point=1.0) if late else request

    later = tuple(replace(row, index=3 * row.index) if row.date >= cut else row for row in tables.market)
    others = play(replace(tables, market=later), map(changed, requests), policy, MOVING)[1]
    before, after = (
        [[step for step in run if (step[0] < cut) == early] for run in (steps, others)]
        for early in (True, False)
    )
    assert before[0] == before[1] and len(before[0]) > 50
    assert after[0] != after[1]


def test_quotes_follow_the_index_on_its_date_between_plans():
    tables = three_ports(market=(IndexRow(NOW, 100), IndexRow(NOW + 2 * DAY, 150)))
    requests = [Request(NOW + 2 * DAY + shift, order(1, None, week=2)) for shift in (-1, 0)]
    before, after = prices(play(tables, requests, "quotes")[1])
    # The price is handling and the box's way back, 240, plus the market's rate over the elasticity of 2.
    assert (before, after) == pytest.approx((240 + 500, 240 + 750), rel=0.02)


def test_the_baseline_prices_at_the_usual_rate_times_the_last_index():
    index = [(-20 * WEEK, 50), (-6 * WEEK, 100), (2 * DAY, 120), (4 * DAY, 10)]
    tables = three_ports(demand=[], market=tuple(IndexRow(NOW + time, value) for time, value in index))
    past = history(lambda time: 500.0 if time < NOW - 6 * WEEK else 1000.0)
    requests = [Request(NOW + days * DAY, order(1, None, week=2)) for days in (1, 3, 5)]
    outcome, steps = play(tables, requests, "index", past=past)
    assert prices(steps) == [1000, 1200]  # the third, at 100, does not cover its handling
    assert outcome.money["freight"] == 2200


@pytest.mark.parametrize("policy", ["quotes", "index"])
def test_a_lost_quote_owes_no_reject_cost(policy):
    """One finds the price too high, and the other is too large for any ship."""
    tables = three_ports(classes=(CargoClass("standard", reject_cost=300),))
    requests = [Request(NOW, order(1, None, week=1), highest_rate=1), Request(NOW, order(500, None, week=1))]
    outcome = play(tables, requests, policy)[0]
    assert (outcome.money["fees"], outcome.carried) == (0, 0)
    assert play(tables, requests, "headhaul")[0].money["fees"] == -300 * 500


def test_only_a_blank_quoted_share_is_taken_for_one():
    classes = (CargoClass("standard"), CargoClass("saver", quoted_share=0.3))
    tables = three_ports(classes=classes, blanks=frozenset({("standard", "quoted_share")}))
    assert [row.quoted_share for row in POLICIES["quotes"].tables(tables).classes] == [1, 0.3]
    assert POLICIES["headhaul"].tables(tables) == tables


def test_with_no_demand_table_requests_are_drawn_from_the_fitted_forecast():
    scenario = Scenario(three_ports(demand=[]), NOW)
    result = compare(scenario, SETTING, range(3), ["headhaul"], past=history())["policies"]["headhaul"]
    assert result["carried"] == pytest.approx(3 * 42, rel=0.2)
    assert result["money"]["freight"] == pytest.approx(1000 * result["carried"], rel=0.01)
    with pytest.raises(ReplayError, match="no demand to draw"):
        compare(scenario, SETTING, range(3), ["headhaul"])


def test_with_room_for_all_the_bound_on_quotes_is_the_best_single_price():
    """Volume is 2000 exp(2 - p / 500) and handling 200, so 700 is best."""
    network = Network(three_ports(teu=10**5, stock=10**6, demand=[Demand(*PRODUCT, 2000, 1000)]))
    setting = Setting(NOW, weeks=1, price_sensitive=True)
    bound = hindsight(network, setting, free_boxes(network), draw(network, setting, 0), quoted=True)
    assert bound.profit == pytest.approx(2000 * np.exp(2 - 700 / 500) * 500, rel=0.06)


@pytest.mark.slow
def test_in_a_moving_market_quotes_earn_more_than_the_index_and_less_than_their_bound():
    result = compare(Scenario(busy(), NOW), MOVING, range(3), ["quotes", "index", "hindsight"])
    shares = {name: policy["share_of_hindsight"] for name, policy in result["policies"].items()}
    assert shares["index"] < shares["quotes"] < 1


@pytest.mark.parametrize("policy", ["quotes", "index", "headhaul"])
def test_an_enquiry_for_a_lane_that_never_had_a_price_is_lost_and_the_run_goes_on(policy):
    tables = three_ports(demand=[Demand(*PRODUCT, 40, 1000)])
    asks = [
        Request(NOW + 60 * turn, order(rate=None, lane=lane, week=1), highest_rate=5000)
        for turn, lane in enumerate(["BA", "AB"])
    ]
    assert play(tables, asks, policy)[0].carried == asks[1].order.lines[0].containers
