"""A laden box from A to B costs 200 to handle, and 40 to bring back empty."""

from dataclasses import replace

import numpy as np
import pytest

from engine import get_model
from engine.base.clock import week_of
from engine.carrier.holds import Hold
from engine.carrier.network import Network
from engine.carrier.position import Position
from engine.carrier.tables import Demand
from engine.pricing.tariffs import Curves, best_tariff, outcome
from tests.support.carriers import NOW, three_ports

HEAD = Demand("A", "B", "22G1", "standard", 50, 1000)


def curves(*demand, teu=1000, holds=(), weeks=1):
    return Curves(Position(Network(three_ports(teu, demand=demand)), holds, NOW), NOW, weeks, NOW)


def test_with_free_space_the_price_is_cost_and_box_cost_plus_rate_over_elasticity():
    both = curves(HEAD, Demand("B", "A", "22G1", "standard", 10, 600))
    best = best_tariff(both)
    assert best.prices == pytest.approx([200 + 40 + 500, 200 - 40 + 300], rel=0.005)
    assert best.margin == pytest.approx(
        500 * 50 * np.exp(2 * 0.26) + 300 * 10 * np.exp(2 * 140 / 600), rel=1e-4
    )
    assert outcome(both, both.listed).margin == pytest.approx(50 * 760 + 10 * 440, rel=1e-5)


@pytest.mark.parametrize("allotted", [0, 10])
def test_a_full_leg_is_priced_to_fill_what_contracts_leave(allotted):
    holds = [Hold("allotment", "MAIN-A-0:MAIN-B-0", "22G1", allotted, 0, 0, 0, 0.0, NOW)]
    best = best_tariff(curves(HEAD, teu=30, holds=holds))
    assert best.prices == pytest.approx([1000 * (1 + np.log(50 / (30 - allotted)) / 2)], abs=0.1)


def test_bounds_and_customers_who_ignore_price():
    assert best_tariff(curves(replace(HEAD, min_rate=900))).prices == [900]
    capped = best_tariff(curves(replace(HEAD, max_rate=1000), teu=30))
    assert (capped.prices, capped.requested, capped.carried) == ([1000], [50], [30])
    assert best_tariff(curves(HEAD), max_change=0.1).prices == [900]
    assert best_tariff(curves(replace(HEAD, elasticity=0))).prices == [1000]


def test_one_price_for_weeks_that_differ_is_the_best_on_a_fine_grid():
    peak = replace(HEAD, containers=80, rate=2000, week=week_of(NOW) + 1)
    price = np.arange(500, 2000.0)
    margin = (price - 240) * (50 * np.exp(2 - price / 500) + 80 * np.exp(2 - price / 1000)) / 2
    assert best_tariff(curves(HEAD, peak, weeks=2)).margin == pytest.approx(margin.max(), rel=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_ordered_classes_on_shared_legs_match_the_tariff_model(seed):
    random = np.random.default_rng(seed)
    lanes = {"AB": (["AB"], 240), "BC": (["BC"], 240), "AC": (["AB", "BC"], 330)}
    rows, products = [], []
    for lane, (legs, cost) in lanes.items():
        for name, shows, rate in (("saver", 0.8, 1000), ("standard", 1, 1200)):
            count, elasticity = random.uniform(10, 40), random.uniform(1.2, 3.5)
            rows.append(Demand(*lane, "22G1", name, count, rate, elasticity=elasticity))
            curve = {
                "kind": "exponential",
                "scale": shows * count * np.exp(elasticity),
                "sensitivity": elasticity / rate,
            }
            products.append({"name": lane + name, "legs": legs, "cost": cost, "demand": curve})
    problem = {
        "legs": [{"name": name, "capacity": 90} for name in ("AB", "BC")],
        "products": products,
        "ladders": [{"products": [lane + "saver", lane + "standard"]} for lane in lanes],
    }
    stored = curves(*rows, teu=90)
    best = best_tariff(stored)
    assert best.margin == pytest.approx(get_model("tariff").solve(problem).result["value"], rel=2e-3)
    price = {
        product[0] + product[1] + product[3]: p
        for product, p in zip(stored.products, best.prices, strict=True)
    }
    assert all(price[lane + "saver"] <= price[lane + "standard"] for lane in lanes)
