"""The `fleet` model's dispatch beside HiGHS on the same flows: python benchmarks/fleet_dispatch.py"""

import time

import numpy as np
from fleet import generate

from engine import get_model
from engine.base.lp import Program
from engine.models.fleet.demand import Arrivals
from engine.models.fleet.dispatch import follow
from engine.models.fleet.network import network_of

PATHS = 3


def main() -> None:
    policy = get_model("fleet").solve({**generate("n-40-21-250"), "search": {"rounds": 0}})
    network, prices, slopes = network_of(policy.problem), policy.arrays["prices"], policy.arrays["slopes"]
    arcs, profits, rng = network.arcs, network.profits(prices), np.random.default_rng(0)
    ours = theirs = 0.0
    for _ in range(PATHS):
        loads = Arrivals(network.demand.volume_at(prices)).draw(rng)
        started = time.process_time()
        path = follow(arcs, profits, loads, slopes, network.start)
        ours += time.process_time() - started
        for period, (before, after) in enumerate(zip(path.vehicles, path.vehicles[1:], strict=False)):
            program, slope = Program(), slopes[period + 1]
            leaving, joining = program.rows(before, before), program.rows(0 * after, 0)
            room = np.append(loads[period], np.full(len(arcs.tail) - loads.shape[1], np.inf))
            moves = program.columns(profits[period], room)
            program.entries(leaving[arcs.tail], moves, 1)
            program.entries(joining[arcs.head], moves, 1)
            program.entries(joining[:, None], program.columns(slope, 1), -1)
            started = time.process_time()
            best = program.solve().value
            theirs += time.process_time() - started
            held = slope[np.arange(slope.shape[1]) < after[:, None]].sum()
            np.testing.assert_allclose(path.earned[period] + held, best, rtol=1e-9)
    flows = PATHS * network.periods
    print(f"CPU ms a period: ours {1000 * ours / flows:.2f}, HiGHS {1000 * theirs / flows:.1f}")
    print(f"Ratio: {theirs / ours:.0f}. All {flows} objectives agree.")


if __name__ == "__main__":
    main()
