import numpy as np
import pytest
from scipy import stats

from engine.replay.verdict import verdict


def test_the_gain_is_paired_and_the_bound_is_no_rival():
    """The gains are 10, 12 and 14, whose standard deviation is 2. Student's t for three runs is 4.303."""
    found = verdict({"fcfs": [100, 500, 900], "headhaul": [110, 512, 914], "hindsight": [999, 999, 999]})
    assert found == {
        **{"leader": "headhaul", "clear": True, "level_with": [], "rival": "fcfs", "gain": 12},
        "half_width": pytest.approx(4.303 * 2 / 3**0.5, abs=0.01),
    }
    assert verdict({"headhaul": [1, 2], "hindsight": [3, 4]}) is None


def test_one_run_and_a_tie_have_no_winner():
    single = verdict({"lp": [5], "fcfs": [9]})
    assert (single["leader"], single["clear"], single["gain"], single["half_width"]) == (
        "fcfs",
        False,
        4,
        None,
    )
    assert verdict({"lp": [5, 7], "fcfs": [5, 7]})["level_with"] == ["fcfs"]


def test_the_leader_is_level_with_those_that_a_paired_t_test_cannot_separate():
    rng, seen = np.random.default_rng(0), set()
    for _ in range(40):
        market = rng.normal(1e6, 1e5, 5)
        profits = {
            name: market + rng.normal(rng.uniform(0, 3e4), rng.uniform(1e3, 1e4), 5) for name in "abcd"
        }
        leader = max(profits, key=lambda name: profits[name].mean())
        others = profits.keys() - {leader}
        level = {name for name in others if stats.ttest_rel(profits[leader], profits[name]).pvalue > 0.05}
        found = verdict({name: runs.tolist() for name, runs in profits.items()})
        assert (found["leader"], set(found["level_with"]), found["clear"]) == (leader, level, not level)
        assert found["rival"] == max(level or others, key=lambda name: profits[name].mean())
        seen.add(found["clear"])
    assert seen == {True, False}
