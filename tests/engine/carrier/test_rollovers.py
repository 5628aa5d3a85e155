"""Where cargo that has yet to roll is expected, on the three made-up ports."""

import random
from dataclasses import replace

import numpy as np
import pytest

from engine.base.clock import DAY, HOUR, WEEK
from engine.carrier.holds import Hold
from engine.carrier.network import TEU, Network
from engine.carrier.position import Position
from engine.carrier.rollovers import Unplaced
from engine.desk.desk import Desk
from engine.plan.make import make_plan
from engine.plan.scenario import Scenario
from tests.support.carriers import NOW, three_ports


def cargo(itinerary, containers, kind="cargo", cancel_share=0.0, **more):
    return Hold(
        kind, itinerary, "22G1", containers, 10_000 * containers, containers, 0, cancel_share, NOW, **more
    )


def unplaced(containers, week, destination="B", cargo_class="standard", **more):
    ready = NOW + week * WEEK
    return Unplaced("A", destination, "22G1", cargo_class, containers, 10.0, False, False, ready, **more)


def main(week):
    return f"MAIN-A-{week}:MAIN-B-{week}"


def feeder(week):
    return f"FEED-B-{week}:FEED-C-{week}"


def expected(holds, lines=(), tables=None, now=NOW):
    position = Scenario(tables or three_ports(), now, holds, unplaced={"booking": lines}).position()
    teu = position.rollovers.load[:, TEU].round(6)
    return {position.network.calls[leg].call: teu[leg] for leg in np.flatnonzero(teu)}


def test_unplaced_cargo_fills_the_next_sailings_in_turn_unless_it_would_be_late():
    holds = [cargo(main(1), 70)]
    assert expected(holds, [unplaced(50, 1)]) == {"MAIN-A-1": 30, "MAIN-A-2": 20}
    assert expected(holds, [unplaced(50, 1, arrive_by=NOW + 2 * WEEK)]) == {"MAIN-A-1": 30}
    assert expected([], [unplaced(50, 1, cargo_class="saver")]) == {"MAIN-A-1": 40}


def test_an_excess_leaves_all_its_legs_after_the_empties_have_given_way():
    holds = [cargo(f"{main(1)},{feeder(1)}", 110), cargo(main(1), 15, "move")]
    assert expected(holds) == {"MAIN-A-1": -10, "FEED-B-1": -10, "MAIN-A-2": 10, "FEED-B-2": 10}


def test_cargo_at_sea_that_is_stranded_or_too_late_takes_the_next_feeder():
    at_sea = NOW + WEEK + 2 * DAY
    assert expected([cargo(main(1), 8, location="C")], now=at_sea) == {"FEED-B-1": 8}
    missed = [cargo(f"{main(1)},{feeder(0)}", 8)]
    assert expected(missed, now=at_sea) == {"FEED-B-0": -8, "FEED-B-1": 8}


def test_unplaced_cargo_makes_the_last_boxes_dear_and_a_plan_expects_it_to_take_them():
    scenario = Scenario(three_ports(stock=30, lease_cost=5000), NOW)
    waiting, plan = replace(scenario, unplaced={"booking": [unplaced(30, 0)]}), make_plan(scenario)
    usual, dear = (
        Desk(each.position(), plan).box_value("A", "22G1", NOW, NOW) for each in (scenario, waiting)
    )
    assert usual < dear == 5000
    rolled = replace(scenario, holds=[cargo(main(0), 30)])
    assert (waiting.position().expected_changes() == rolled.position().expected_changes()).all()


@pytest.mark.parametrize("seed", range(5))
def test_following_changes_and_the_clock_agrees_with_starting_afresh(seed):
    draw, network, now = random.Random(seed), Network(three_ports()), NOW
    position, holds, waiting, seen = Position(network, [], now), [], {}, 0
    for _ in range(120):
        step, week = draw.random(), (now - NOW) // WEEK + draw.randint(1, 3)
        if step < 0.5:
            itinerary = draw.choice(
                [main(week), feeder(week), f"{main(week)},{feeder(week - draw.randint(0, 1))}"]
            )
            kind, cancel_share = draw.choice([("cargo", 0.0), ("cargo", 0.3), ("move", 0.0)])
            holds.append(cargo(itinerary, draw.randint(1, 50), kind, cancel_share))
            position.post(holds[-1])
        elif step < 0.65 and holds:
            position.release(holds.pop(draw.randrange(len(holds))))
        elif step < 0.8:
            booking = draw.choice("abc")
            waiting[booking] = [unplaced(draw.randint(1, 60), week, draw.choice("BC"))] * draw.randint(0, 1)
            position.rollovers.set_unplaced(booking, waiting[booking])
        else:
            now += draw.randint(1, 60) * HOUR
        position.advance(now)
        afresh = Scenario(network.tables, now, holds[::-1], unplaced=waiting, like=network).position()
        np.testing.assert_allclose(position.rollovers.load, afresh.rollovers.load, atol=1e-3)
        np.testing.assert_allclose(position.rollovers.boxes, afresh.rollovers.boxes, atol=1e-3)
        seen += position.rollovers.load.any()
    assert seen > 60
