"""Sources on engine values alone, without a database."""

import math
from dataclasses import replace

import numpy as np
import pytest

from engine import ModelError, get_model
from engine.base.clock import DAY
from engine.carrier.network import Network
from engine.carrier.position import Position
from engine.carrier.response import LOG_RATIOS, FittedResponse
from engine.carrier.tables import CargoClass, Demand, MarketRates
from engine.desk.live import Live, NoPlanError
from engine.models.schema import parse
from engine.sources import get_source, has_source
from engine.sources.advice import Book
from engine.sources.lane_demand import lane_demand
from engine.sources.source import Basis
from tests.support.carriers import NOW, desk_for, three_ports

LANE = ("A", "B", "22G1")


def test_a_helper_module_is_no_source():
    assert has_source("leg")
    with pytest.raises(ModelError, match="cannot be built from stored data"):
        get_source("slots")


def test_without_a_plan_only_the_sources_that_need_no_values_are_built():
    live = Live(Position(Network(three_ports()), (), NOW), NOW)
    flow, leg = get_source("flow"), get_source("leg")
    (row,) = flow.build(flow.request_type(), live).problem["demand"]
    assert (row["containers"], row["rate"]) == (10, 1000)
    with pytest.raises(NoPlanError):
        leg.build(leg.request_type(leg="MAIN-A-3"), live)


def test_an_accepted_slot_is_advised_as_a_booking_at_the_demand_rate():
    desk = desk_for(three_ports())
    live, source, model = Live(desk.position, NOW, desk), get_source("leg"), get_model("leg")
    request = parse(source.request_type, {"leg": "MAIN-A-3"})
    problem, anchor = source.build(request, live)
    policy = model.solve(problem)
    basis = Basis(request, policy.problem, anchor, NOW)
    state = source.state(basis, {}, live)
    departure = NOW + 22 * DAY + 3 * DAY // 4
    (advice,) = source.advise(basis, state, model.decide(policy, state), live)
    # A slot is 2 TEU.
    assert advice._replace(itinerary=None) == Book("A", "B", "standard", "22G1", 2, 1000, departure)
    assert live.network.legs_of(advice.itinerary) == [live.network.call_index["MAIN-A-3"]]


@pytest.mark.parametrize("seed", range(10))
def test_a_lane_pools_its_classes_by_the_volume_that_shows(seed):
    rng = np.random.default_rng(seed)
    weekly, rate, elasticity, lead_days, order_size, cancels = rng.uniform(
        [1, 500, 0.5, 1, 1, 0], [50, 3000, 4, 30, 5, 0.5], (2, 6)
    ).T
    names = ["standard", "saver"]
    classes = tuple(
        CargoClass(
            name,
            lead_days=lead_days[i],
            order_size=order_size[i],
            cancel_share=cancels[i],
            elasticity=elasticity[i],
        )
        for i, name in enumerate(names)
    )
    demand = [Demand(*LANE, name, weekly[i], rate[i]) for i, name in enumerate(names)]
    pooled = lane_demand(Network(three_ports(demand=demand, classes=classes)), LANE, names, NOW)

    shown = weekly * (1 - cancels)
    share = shown / shown.sum()
    assert (pooled.containers, pooled.rate) == pytest.approx((shown.sum(), share @ rate))
    assert pooled.dispersion == pytest.approx(share @ (2 * order_size - 1))
    assert pooled.unrequested(7 * DAY) == pytest.approx(1 - math.exp(-7 / (share @ lead_days)))
    dearer, fewer = 1.1 * pooled.rate, math.exp(-0.1 * share @ elasticity)
    scale, sensitivity = pooled.curve(20)
    assert pooled.volume_factor(dearer) == pytest.approx(fewer)
    assert scale * math.exp(-sensitivity * dearer) == pytest.approx(20 * fewer)


def test_a_lane_is_priced_at_the_market_s_rate_and_fitted_response():
    """The share won is logistic in the log of price with slope 6, so at one half its elasticity is 3."""
    tables = three_ports(demand=[Demand(*LANE, "standard", 10, 1000, min_rate=1100)])
    response = FittedResponse(1 / (1 + np.exp(6 * LOG_RATIOS)), 0.1)
    slots = {(*LANE, "standard"): 0}
    rates = MarketRates(NOW, slots, np.array([1300.0]), np.array([False]), 0.0, {"standard": response})
    network = Network(replace(tables, market_rates=rates, blanks=frozenset({("standard", "elasticity")})))
    pooled = lane_demand(network, LANE, ["standard"], NOW)
    assert (pooled.containers, pooled.rate) == pytest.approx((10, 1300))
    assert pooled.elasticity == pytest.approx(3, abs=0.01)
    assert pooled.rate_range(0.25) == pytest.approx((1100, 1625))
