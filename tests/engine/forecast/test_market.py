from dataclasses import replace

import numpy as np
import pytest

from engine.base.clock import DAY, HOUR, WEEK
from engine.carrier.tables import Demand, IndexRow
from engine.forecast.market.follow import Follower
from engine.forecast.market.state import Market
from tests.support.carriers import NOW
from tests.support.markets import SHAPES, TABLES, World, paid, quoted, shipments

AB, AC, DB = (("A", "B", "22G1", "standard"), ("A", "C", "22G1", "standard"), ("D", "B", "22G1", "standard"))


def rate(market, product=AB):
    return market.rates.rates[market.slots[product]]


def follower(*index, written=1000, **scope):
    rows = tuple(IndexRow(NOW + days * DAY, value, **scope) for days, value in index)
    demand = tuple(Demand(*product, 10, written) for product in (AB, DB)) if written else ()
    return Follower(replace(TABLES, market=rows, demand=demand))


def trading(days, level, product=AB, a_day=20, seed=0):
    random = np.random.default_rng([seed, len(days)])
    return [
        paid(NOW + (day + random.random()) * DAY, level * random.lognormal(0, 0.05), product)
        for day in days
        for _ in range(a_day)
    ]


@pytest.mark.parametrize("shape", SHAPES)
def test_quotes_earn_nearly_what_knowing_the_market_would_whatever_the_customers_are_like(shape):
    assert World(shape, weeks=4, past_weeks=4, index=False).share_of_best() > 0.95


def test_with_nothing_else_to_go_by_a_rate_moves_exactly_as_the_index_does():
    market = follower((-14, 50), (-7, 80)).follow(None, None, NOW)
    assert rate(market) == 1000
    assert rate(follower((-14, 50), (-7, 80), (0, 84)).follow(market, None, NOW)) == pytest.approx(1050)
    corrected = follower((-14, 50), (-7, 100)).follow(market, None, NOW)
    assert rate(corrected) == pytest.approx(1250)
    assert rate(follower((-14, 5), (-7, 8)).follow(market, None, NOW)) == pytest.approx(1000)
    assert rate(follower((-7, 80)).follow(market, None, NOW)) == pytest.approx(1000)
    refitted = follower((-14, 50), (-7, 100)).fit(shipments([]), NOW, corrected)
    assert rate(refitted) == pytest.approx(1250)


def test_a_row_ahead_waits_for_its_date_and_a_series_moves_only_its_lanes():
    reader = follower((-7, 100), (3, 120), origin="A")
    market = reader.follow(None, None, NOW)
    assert rate(reader.follow(market, None, NOW + 2 * DAY)) == 1000
    later = reader.follow(market, None, NOW + 3 * DAY)
    assert (rate(later), rate(later, DB)) == pytest.approx((1200, 1000))
    assert later.rates_at(NOW + DAY).tolist() == [1000, 1000]


def test_a_move_that_requests_showed_is_not_counted_again_when_the_index_tells_it():
    seen = trading(range(-42, -7), 1000) + trading(range(-7, 0), 1200)
    index = [(days, 100) for days in range(-42, 0, 7)]
    market = follower(*index, (0, 120), written=None).fit(shipments(seen), NOW)
    assert rate(market) == pytest.approx(1200, rel=0.03)


def test_a_thin_lane_follows_the_busy_ones():
    walk = np.exp(np.cumsum(np.random.default_rng(1).normal(0, 0.08, 12)))
    weeks = [(range(7 * week - 91, 7 * week - 84), level) for week, level in enumerate(walk)]
    seen = [
        r
        for days, level in weeks
        for n, p in enumerate((AB, DB))
        for r in trading(days, 1000 * level, p, seed=n)
    ]
    seen += [r for days, level in weeks for r in trading(days, 500 * level, AC, a_day=1)]
    seen += [r for p in (AB, DB) for r in trading(range(-7, 0), 1200 * walk[-1], p)]
    market = follower(written=None).fit(shipments(seen), NOW)
    assert rate(market, AC) == pytest.approx(600 * walk[-1], rel=0.07)


@pytest.mark.parametrize("outcome", ["accepted", "rejected"])
@pytest.mark.parametrize("stray", [4, 600, 40_000])
def test_one_stray_rate_moves_nothing(outcome, stray):
    reader = follower(written=None)
    market = reader.fit(shipments(trading(range(-30, 0), 1300)), NOW)
    assert rate(reader.follow(market, shipments([paid(NOW, stray, outcome=outcome)]), NOW)) == rate(market)


def test_refused_rates_far_off_never_move_the_market_but_paid_ones_do():
    reader = follower(written=None)
    market = reader.fit(shipments(trading(range(-30, 0), 1300)), NOW)
    for outcome, wanted in (("rejected", 1300), ("accepted", 700)):
        offers = shipments(paid(NOW + n * HOUR, 700, outcome=outcome) for n in range(100))
        assert rate(reader.follow(market, offers, NOW + WEEK)) == pytest.approx(wanted, rel=0.03)


def test_the_carriers_own_prices_do_not_lead_the_market():
    """Prices are raised by a third in a still market. Fewer are won, just as the response foretells."""
    random, seen = np.random.default_rng(0), trading(range(-70, -42), 1000)
    for time in range(NOW - 6 * WEEK, NOW, 600):
        price = (1150 if time > NOW - 2 * WEEK else 870) * random.lognormal(0, 0.1)
        seen.append(quoted(time, price, price < 1000 * random.lognormal(0, 0.25)))
        seen.append(paid(time, 2000, own_price=True, live=True))
    market = follower(written=None).fit(shipments(seen), NOW)
    assert rate(market) == pytest.approx(1000, rel=0.06)
    response = market.rates.responses["standard"]
    # Half of a lognormal lies above its median, where the hazard is pdf / (0.25 x 0.5).
    assert response.won_at_market * response.volume(1000 / rate(market)) == pytest.approx(0.5, abs=0.04)
    assert response.elasticity == pytest.approx(0.3989 / 0.125, abs=3 * response.elasticity_error + 0.3)


def test_a_history_without_its_lost_quotes_is_read_as_rates_paid():
    won = [
        r._replace(quoted=r.rate, own_price=True)
        for r in trading(range(-30, -7), 1000) + trading(range(-7, 0), 1300)
    ]
    market = follower(written=None).fit(shipments(won), NOW)
    assert (rate(market), market.rates.responses) == (pytest.approx(1300, rel=0.04), {})


def test_a_rewritten_rate_is_the_markets_until_requests_tell_it():
    market = follower().follow(None, shipments(trading(range(-9, 0), 1000)), NOW)
    market = follower(written=1500).follow(market, None, NOW)
    assert (rate(market), rate(market, DB)) == (pytest.approx(1000, rel=0.03), pytest.approx(1500))


def test_a_stored_market_follows_on_as_the_one_in_memory_and_neither_is_changed_by_it():
    reader = follower((-14, 100), (-7, 110), (1, 90))
    market = reader.fit(shipments(trading(range(-20, 0), 1100)), NOW)
    stored, news = market.to_bytes(), shipments(quoted(NOW + n * HOUR, 1000 + n, n % 3) for n in range(60))
    first, second = (reader.follow(its, news, NOW + 3 * DAY) for its in (market, Market.from_bytes(stored)))
    assert first.rates.rates.tolist() == second.rates.rates.tolist() != market.rates.rates.tolist()
    assert Market.from_bytes(stored).log_rates().tolist() == market.log_rates().tolist()
