from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from engine.base.clock import DAY, WEEK
from engine.carrier.network import Network
from engine.carrier.position import Position
from engine.carrier.response import LOG_RATIOS, Exponential, FittedResponse, ladder
from engine.carrier.tables import CargoClass, Demand, IndexRow, MarketRates, Tariff
from engine.pricing.tariffs import Curves, best_tariff
from tests.support.carriers import NOW, book, desk_for, order, three_ports

AB = ("A", "B", "22G1", "standard")
HIGHEST = stats.lognorm(0.25)
FITTED = FittedResponse(HIGHEST.sf(np.exp(LOG_RATIOS)), 0.1)
PRICES = np.arange(100, 4000, 0.5)


def carrier(rate=None, response=None, containers=10, teu=100, more=None, **terms):
    rates = rate and MarketRates(
        NOW,
        {AB: 0},
        np.array([rate], float),
        np.array([False]),
        0.1,
        {"standard": response} if response else {},
    )
    return three_ports(
        teu,
        demand=[Demand(*AB, containers, 1000)],
        classes=(CargoClass("standard", **terms),),
        market_rates=rates,
        blanks=frozenset() if "elasticity" in terms else frozenset({("standard", "elasticity")}),
        **(more or {}),
    )


def quote(desk, **asked):
    offer = desk.offers(order(**asked), NOW)[0]
    return offer.rates[0], offer.floors[0]


@pytest.mark.parametrize("rate", [600, 1000, 1700])
def test_a_quote_is_the_best_price_under_the_fitted_response_in_todays_market(rate):
    desk = desk_for(carrier())
    quote(desk)
    desk.follow(carrier(rate, FITTED).market_rates)
    price, floor = quote(desk)
    earned = (PRICES - floor) * HIGHEST.sf(PRICES / rate)
    assert (price - floor) * HIGHEST.sf(price / rate) > 0.999 * earned.max()
    assert desk.decide(order(rate=None), NOW).rates == [1000]
    assert desk.decide(order(rate=1), NOW).alternatives[0].rates == [price]


def test_an_elasticity_that_the_planner_wrote_stands():
    price, floor = quote(desk_for(carrier(1200, FITTED, elasticity=3)))
    assert price == pytest.approx(floor + 1200 / 3, abs=0.01)


def test_the_outlook_moves_quotes_for_cargo_from_its_date():
    index = (IndexRow(NOW - WEEK, 100), IndexRow(NOW + 3 * WEEK, 140))
    desk = desk_for(carrier(1000, more={"market": index}))
    assert [np.subtract(*quote(desk, week=week)).round() for week in (2, 3)] == [500, 700]


@pytest.mark.parametrize(
    ("terms", "tariff", "wanted"),
    [
        ({"quote_below": 0.1}, None, 900),
        ({"quote_above": 0.05, "elasticity": 0.5}, None, 1050),
        ({}, 1100, 1100),
        ({"quote_below": 0.2}, 1100, 880),
        ({"quote_below": 0.1, "price_test": 0.2, "elasticity": 5}, None, 900),
    ],
)
def test_a_quote_keeps_near_the_list_price_and_above_a_tariff(terms, tariff, wanted):
    rules = (Tariff(*AB, NOW, tariff),) if tariff else ()
    assert quote(desk_for(carrier(more={"tariff": rules}, **terms)))[0] == wanted


def test_reject_cost_does_not_cut_a_quote():
    assert quote(desk_for(carrier(reject_cost=300))) == pytest.approx(quote(desk_for(carrier())), abs=0.01)


def test_price_tests_are_bounded_and_asking_again_draws_no_new_one():
    plain, tested, again = (desk_for(carrier(price_test=share)) for share in (0, 0.04, 0.04))
    shares = np.array([quote(tested, week=week)[0] / quote(plain, week=week)[0] for week in range(20)]) - 1
    assert np.abs(shares).max() <= 0.0401 and shares.min() < -0.02 < 0.02 < shares.max()
    next_day = order(3)._replace(ready=order().ready + DAY)
    assert again.offers(next_day, NOW)[0].rates[0] == pytest.approx(quote(tested)[0], abs=0.011)


def test_the_sailings_of_one_quote_earn_the_same_margin_also_when_asked_for_by_id():
    desk = desk_for(carrier(1000, FITTED, containers=70, wait_days=21, delay_cost=0))
    first = desk.offers(order(), NOW)[0].itinerary.id
    assert book(desk, order(70, itinerary=first)).accepted
    offers = desk.offers(order(), NOW)
    assert offers[0].floors[0] > min(offer.floors[0] for offer in offers) + 100
    assert np.ptp([offer.rates[0] - offer.floors[0] for offer in offers]) < 0.011
    assert desk.offers(order(itinerary=first), NOW) == offers[:1]


@pytest.mark.parametrize("response", [Exponential(2), Exponential(4), FITTED])
@pytest.mark.parametrize("floor", [0.1, 0.5, 0.9])
def test_a_ladders_steps_above_a_floor_earn_what_the_best_price_does(response, floor):
    volume, fare = ladder(response, 0.0, np.inf)
    best = ((PRICES / 1000 - floor) * response.volume(PRICES / 1000)).max()
    assert 0.93 * best < volume @ np.maximum(fare - floor, 0) <= best * 1.0001


def test_the_plan_sets_floors_at_which_quotes_just_fill_the_ship():
    """200 come at 1,000, so 100 come at 1,000 x (1 + ln 2 / 2). The floor is 500 less."""
    price, _ = quote(desk_for(carrier(containers=200, quoted_share=1, lead_days=2)))
    assert price == pytest.approx(1000 * (1 + np.log(2) / 2), rel=0.06)


def test_a_higher_tariff_does_not_cut_quotes():
    for quoted_share in (0, 1):
        prices = [
            quote(
                desk_for(
                    carrier(
                        containers=110, quoted_share=quoted_share, more={"tariff": (Tariff(*AB, NOW, rate),)}
                    )
                )
            )
            for rate in (1000, 1100)
        ]
        assert prices[1][0] >= (1100 if quoted_share == 0 else 0.98 * prices[0][0])


def test_a_tariff_for_a_ship_with_room_is_the_quote():
    tables = carrier(1300, FITTED)
    proposed = best_tariff(Curves(Position(Network(tables), (), NOW), NOW, 4, NOW)).prices[0]
    assert proposed == pytest.approx(quote(desk_for(replace(tables)))[0], rel=0.02)


@pytest.mark.parametrize("rate", [850, 1200])
@pytest.mark.parametrize(("containers", "quoted_share"), [(300, 1), (10, 1)])
def test_floors_follow_the_market_between_plans_as_a_new_plan_would(rate, containers, quoted_share):
    terms = {"containers": containers, "quoted_share": quoted_share, "lead_days": 2}
    desk, moved = desk_for(carrier(1000, **terms)), carrier(rate, **terms)
    desk.follow(moved.market_rates)
    assert quote(desk)[1] == pytest.approx(quote(desk_for(moved))[1], rel=0.03)
