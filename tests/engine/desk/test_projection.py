from dataclasses import replace

import numpy as np
import pytest

from engine.base.clock import DAY, WEEK
from engine.carrier.network import Network
from engine.carrier.position import Position
from engine.carrier.tables import CargoClass, Demand, Stock, Tables, Timing
from engine.desk.desk import Desk
from engine.desk.projection import project
from tests.support.carriers import NOW, book, desk_for, order, three_ports

A = 0


def requests(random, weekly, order_size, weeks):
    """Ready times and sizes, with the times at which they are requested ten days ahead on average."""
    ready = random.uniform(0, weeks * WEEK, random.poisson(weekly / order_size * weeks))
    return (
        ready,
        random.geometric(1 / order_size, len(ready)),
        ready - random.exponential(10 * DAY, len(ready)),
    )


def test_expected_stock_ends_where_the_linear_program_does():
    demand = [Demand("A", "B", "22G1", "standard", 30, 1000), Demand("A", "C", "22G1", "saver", 10, 1500)]
    desk = desk_for(three_ports(stock=60, demand=demand))
    desk = desk_for(
        desk.network.tables, holds=desk.holds(wanted := order(9, week=1), desk.decide(wanted, NOW), NOW)
    )
    figures, plan = project(desk.position, desk, NOW, 56, {}), desk.plan
    assert figures.moves_in[A].sum() > 100
    # What returns after a depot's last release is entered at the horizon, a second past the last day.
    ending = plan.node_time == plan.horizon_end
    last_day = figures.expected[:, 0, -1] + plan.node_flow[ending, 0]
    assert last_day == pytest.approx(plan.node_stock[ending, 0], abs=0.01)


def test_bookings_made_since_the_plan_count_once():
    """A week of bookings at exactly the forecast leaves the expected stock of later weeks as it was."""
    desk = desk_for(three_ports(teu=5000, demand=[Demand("A", "B", "22G1", "standard", 700, 1000)]))
    before = project(desk.position, desk, NOW, 49, {}).expected[A, 0]
    for hour in range(0, 24 * 70, 6):  # 25 containers are ready in each six hours
        ahead = (hour + 3) / 24
        boxes = round(25 * (np.exp(-max(ahead - 7, 0) / 10) - np.exp(-ahead / 10)))
        if boxes:
            assert book(desk, order(boxes)._replace(ready=NOW + (hour + 3) * 3600)).accepted
    after = project(desk.position, desk, NOW + WEEK, 42, {}).expected[A, 0]
    assert 10_000 - desk.position.committed("A", "22G1", NOW + 49 * DAY) > 600
    assert after[[13, 27, 41]] == pytest.approx(before[[20, 34, 48]], abs=35)


@pytest.mark.parametrize("day", [22, 29, 36])
def test_the_chance_of_running_out_matches_a_simulation(day):
    tables = three_ports(
        teu=1000,
        demand=[Demand("A", "B", "22G1", "standard", 60, 1000)],
        classes=(CargoClass("standard", lead_days=10, order_size=3),),
    )
    desk = desk_for(tables)
    counted = replace(tables, stock=(Stock("A", "22G1", 165, NOW),))
    desk = Desk(Position(Network(counted), (), NOW), desk.plan)
    random, departure = np.random.default_rng(day), (day + 0.75) * DAY
    draws = (requests(random, 60, 3, 6) for _ in range(4000))
    taken = np.array([sizes[(ready <= departure) & (asked > 0)].sum() for ready, sizes, asked in draws])
    figures = project(desk.position, desk, NOW, 56, {})
    assert figures.stockout_chance[A, 0, day] == pytest.approx(np.mean(taken > 165), abs=0.04)
    assert figures.shortage[A, 0, day] == pytest.approx(np.maximum(taken - 165, 0).mean(), rel=0.1, abs=0.5)
    assert ((figures.shortage > 0) == (figures.stockout_chance > 0)).all()
    assert (figures.shortage >= figures.stockout_chance / 2).all()


def test_with_nothing_more_ordered_an_exporter_runs_short_by_the_cargo_that_its_stock_cannot_carry():
    demand = [Demand("A", "B", "22G1", "standard", 30, 1000)]
    desk = desk_for(three_ports(stock=60, demand=demand))
    figures, plan = project(desk.position, desk, NOW, 56, {}), desk.plan
    at_a = plan.node_location == A
    short = np.rint(-60 - np.cumsum(plan.node_flow[at_a, 0]))
    first = (plan.node_time[at_a][short > 0][0] - NOW) // DAY
    assert figures.short_by[A, 0].nonzero()[0][0] == first
    assert figures.short_by[A, 0].max() == short.max() > 50
    assert figures.expected[A, 0].min() > -0.01


def test_planned_repairs_are_expected_and_are_no_help_until_they_are_ordered():
    tables = three_ports(demand=[Demand("A", "B", "22G1", "standard", 10, 1000)])
    places = tuple(replace(row, repair_cost=1) for row in tables.locations)
    desk = desk_for(replace(tables, locations=places, stock=(Stock("A", "22G1", 0, NOW, damaged=25),)))
    figures = project(desk.position, desk, NOW, 56, {})
    assert figures.supplies[A, 0].sum() == 25
    ordered = np.cumsum(figures.supplies + figures.moves_in - figures.moves_out, axis=2)
    assert figures.expected - figures.unaided == pytest.approx(ordered)
    assert figures.expected.min() > -1


def test_planned_empties_are_expected_as_late_as_the_ships():
    tables = three_ports(stock=60, demand=[Demand("A", "B", "22G1", "standard", 30, 1000)])
    desk = desk_for(tables)
    late = Desk(Position(Network(replace(tables, timings=(Timing("A", late_days=2),))), (), NOW), desk.plan)
    prompt, delayed = (project(each.position, each, NOW, 56, {}).moves_in[A, 0] for each in (desk, late))
    assert prompt.sum() > 100
    assert delayed[2:] == pytest.approx(prompt[:-2])


def test_a_carrier_with_no_tables_has_no_depots():
    assert project(Position(Network(Tables()), (), NOW), None, NOW, 7, {}).in_use.size == 0
