"""MAIN leaves A each Tuesday at 18:00 for B. A laden box costs 200 to handle, and 40 to bring back empty."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.stats import gamma

from engine.base.clock import DAY, HOUR, WEEK, week_of, week_start
from engine.carrier.tables import Call, CargoClass, Demand, Location, Vessel
from engine.plan.scenario import Scenario
from engine.scenarios.draws import DRAWS
from engine.scenarios.effects import most_changed
from engine.scenarios.gain import State, gain
from tests.support.carriers import NOW, three_ports

WEEKS = 6
LATE = (CargoClass("standard", lead_days=0.001),)  # nothing was requested before now


def carrier(containers=150, **changes):
    return three_ports(
        **{"demand": [Demand("A", "B", "22G1", "standard", containers, 1000)], "classes": LATE} | changes
    )


def gained(before, after, draws=DRAWS):
    return gain(State(Scenario(before, NOW)), State(Scenario(after, NOW)), WEEKS, draws)


def with_ship(tables, day, teu, stops="AB", name="EXTRA", **leg):
    times = [NOW + round((day + 2 * n) * DAY) for n in range(len(stops))]
    calls = [
        Call(f"{name}-{n}", name, p, t - HOUR, t, **{"service": name} | leg)
        for n, (p, t) in enumerate(zip(stops, times, strict=True))
    ]
    return replace(tables, vessels=(*tables.vessels, Vessel(name, teu)), schedule=(*tables.schedule, *calls))


def test_an_extra_ship_gains_the_margin_of_the_cargo_that_was_turned_away():
    found = gained(carrier(), with_ship(carrier(), 17, 20))
    assert found.account.total == pytest.approx(20 * (1000 - 200 - 40), abs=1)
    assert found.account.by("part")["freight"] == pytest.approx(20 * 1000, abs=1)
    assert found.account.by("service")["EXTRA"] == pytest.approx(20 * (800 - 40), abs=1)
    assert found.weekly == pytest.approx(0, abs=0.01)


def test_an_extra_ship_in_the_last_days_takes_no_credit_for_cargo_that_would_sail_after_the_horizon():
    found = gained(carrier(50), with_ship(carrier(50), 7 * WEEKS - 0.5, 100))
    assert found.account.total == pytest.approx(0, abs=1)


def test_room_on_a_ship_that_is_only_sometimes_full_gains_the_expected_overflow():
    """The ship leaves as each week ends, and cargo cannot wait for the next."""
    leaves = [week_start(week_of(NOW) + week) for week in range(1, WEEKS + 10)]
    tables = carrier(90, classes=(replace(LATE[0], wait_days=7, order_size=3),), schedule=(), vessels=())
    for number, time in enumerate(leaves):
        tables = with_ship(tables, (time - NOW) / DAY, 100, "ABA", f"W{number}", service="MAIN")
    larger = replace(tables, vessels=tuple(replace(row, teu=300) for row in tables.vessels))
    dispersion = Scenario(tables, NOW).network.demand.dispersion[0]
    overflow = gamma(90 / dispersion, scale=dispersion).expect(lambda volume: volume - 100, lb=100)
    assert gained(tables, larger, draws=1).account.total == pytest.approx(0, abs=1)
    assert gained(tables, larger).account.total == pytest.approx(760 * overflow * WEEKS, rel=0.25)


def test_a_higher_rate_gains_on_each_container_ready_within_the_horizon():
    dearer = carrier(demand=[Demand("A", "B", "22G1", "standard", 50, 1100)])
    found = gained(carrier(50), dearer)
    assert found.account.total == pytest.approx(100 * 50 * WEEKS, rel=1e-3)
    assert found.weekly == pytest.approx(100 * 50)


def test_a_change_in_box_values_does_not_revalue_the_fleet():
    """Empty lifts at 30 make each of A's 10,000 boxes worth 60, not 40. Only the 300 that sail cost more."""
    tables = carrier(50)
    dearer = replace(
        tables, locations=tuple(replace(row, empty_handling_cost=30) for row in tables.locations)
    )
    assert gained(tables, dearer).account.total == pytest.approx(0, abs=20 * 50 * WEEKS)


@pytest.mark.parametrize("containers", [50, 150])
def test_a_reject_cost_is_owed_only_for_what_is_refused(containers):
    found = gained(carrier(containers), carrier(containers, classes=(replace(LATE[0], reject_cost=30),)))
    assert found.weekly == pytest.approx(-30 * max(containers - 100, 0), abs=0.1)
    assert (
        (found.account.total < -30 * 50 * (WEEKS - 1)) if containers > 100 else abs(found.account.total) < 1
    )


@pytest.mark.parametrize("penalty", [{"service_level": 0.99}, {"lease_cost": 900}, {"holding_cost": 3}])
def test_raising_a_penalty_never_gains(penalty):
    tables = carrier(80, stock=120, lease_cost=300)
    found = gained(
        tables, replace(tables, locations=tuple(replace(row, **penalty) for row in tables.locations))
    )
    assert found.account.total <= 0.01 and found.weekly <= 0.01


def best_by_the_hour(sailings, classes):
    """An independent program: each hour's cargo of each class may take any ship within its wait."""
    hours, fares, rows = WEEKS * 7 * 24, [], []
    for number, (_, fare, wait_days) in enumerate(classes):
        for ship, (leaves, _) in enumerate(sailings):
            for hour in range(max(leaves - 24 * wait_days, 0), min(leaves, hours)):
                fares.append(fare)
                rows.append((ship, len(sailings) + number * hours + hour))
    limits = [teu for _, teu in sailings] + [weekly / 168 for weekly, *_ in classes for _ in range(hours)]
    matrix = np.zeros((len(limits), len(rows)))
    matrix[np.array(rows).T, np.arange(len(rows))] = 1
    return -linprog(-np.array(fares, float), matrix, limits).fun


@pytest.mark.parametrize("seed", range(3))
def test_the_gain_is_that_of_a_program_over_every_hour(seed):
    """Boxes are free and demand stops with the horizon, so all that is left is each ship's cargo."""
    random = np.random.default_rng(seed)
    classes = [(int(random.integers(40, 90)), fare, int(random.integers(2, 16))) for fare in (900, 500)]
    weeks = range((NOW + 3 * DAY) // WEEK, (NOW + 3 * DAY) // WEEK + WEEKS)
    tables = three_ports(
        locations=tuple(Location(code, 0) for code in "ABC"),
        classes=tuple(CargoClass(f"c{fare}", lead_days=0.001, wait_days=wait) for _, fare, wait in classes),
        demand=[
            Demand("A", "B", "22G1", f"c{fare}", n, fare, week) for n, fare, _ in classes for week in weeks
        ],
    )
    hour, teu = int(random.integers(24, 40 * 24)), int(random.integers(10, 120))
    usual = [(42 + 168 * week, 100) for week in range(WEEKS + 3)]
    expected = best_by_the_hour([*usual, (hour, teu)], classes) - best_by_the_hour(usual, classes)
    assert expected > 1000
    assert gained(tables, with_ship(tables, hour / 24, teu), draws=1).account.total == pytest.approx(
        expected, rel=2e-3
    )


def drawn(random):
    """A carrier short of slots and boxes, with every kind of cost."""
    demand = [
        Demand(
            a,
            b,
            "22G1",
            name,
            random.uniform(5, 70),
            random.uniform(400, 2000),
            weight_t=random.uniform(5, 25),
        )
        for a, b in ("AB", "BA", "AC", "CB")
        for name in ("standard", "saver")
    ]
    tables = three_ports(
        stock=int(random.integers(50, 600)), lease_cost=random.choice([None, 500]), demand=demand
    )
    return replace(
        tables,
        locations=tuple(replace(row, holding_cost=random.uniform(0, 4)) for row in tables.locations),
        vessels=tuple(replace(row, tonnes=random.uniform(1200, 2500)) for row in tables.vessels),
        classes=tuple(
            replace(row, wait_days=random.uniform(3, 18), reject_cost=50) for row in tables.classes
        ),
    )


@pytest.mark.parametrize("seed", range(12))
def test_free_capacity_never_loses(seed):
    random = np.random.default_rng(seed)
    tables = drawn(random)
    stops = "".join(random.permutation(list("ABC")))
    for more in (
        with_ship(tables, random.uniform(0.1, 7 * WEEKS + 20), random.choice([0.01, 5, 300]), stops),
        replace(
            tables, vessels=(replace(tables.vessels[0], teu=random.uniform(100, 200)), tables.vessels[1])
        ),
        replace(tables, vessels=tuple(replace(row, tonnes=None) for row in tables.vessels)),
    ):
        found = gained(tables, more)
        assert found.account.total >= -found.tolerance - 0.01


@pytest.mark.parametrize("seed", range(4))
def test_no_change_gains_nothing_and_undoing_a_change_gives_its_gain_back(seed):
    random = np.random.default_rng(seed)
    tables, other = drawn(random), with_ship(drawn(random), 10, 50)
    reordered = replace(tables, demand=tables.demand[::-1], schedule=tables.schedule[::-1])
    assert gained(tables, reordered).account.total == pytest.approx(0, abs=0.01)
    there = gained(tables, other).account.total
    assert abs(there) > 1000 and gained(other, tables).account.total == pytest.approx(-there)


def test_figures_that_vanish_do_not_crowd_out_those_that_move():
    before = {n: 100.0 + n for n in range(10)}
    after = {n: 100.0 + 2 * n for n in range(5)}
    assert most_changed(before, after, 4, 0.5) == [
        (9, 109, None),
        (8, 108, None),
        (4, 104, 108),
        (3, 103, 106),
    ]
