"""Lu, Lee and Lee's lemma 1, theorems 1 to 3 and propositions 1 to 3, on random problems."""

from functools import cache

import numpy as np
import pytest

from engine.models.shuttle.rule import INBOUND, OUTBOUND, Situation
from tests.support.shuttles import coin, markov, random_shuttle, reduced, reduced_value

every_seed = pytest.mark.parametrize("seed", range(12))
PERIODS = 4


def problem_of(seed):
    spread = {"kind": "uniform", "low": -1, "high": 1}
    noise = markov(spread, coin(0, 2)) if seed % 4 == 3 else spread
    problem = random_shuttle(seed, 1 + seed % 3, PERIODS, choices=5, noise=noise)
    for port in problem["ports"]:
        port["on_hand"] += 4 * (seed % 5)
        if seed % 2:  # the paper's sufficient condition for its assumption 4
            port["lease_cost"], problem["empty_cost"] = 3, 0.5
    if seed in (0, 6):  # and a case against it: one port leases so cheaply that it supplies the other
        cheap, dear = problem["ports"][:: -1 if seed else 1]
        cheap["lease_cost"], dear["lease_cost"] = [0.05, 2, 2, 2, 2], 5
    return problem | {"correlation": (0, 0.5, -0.5)[seed // 4]}


@cache
def solved(seed):
    return reduced(problem_of(seed))


def lifts(seed, period):
    """The reduced model's states by [position, cargo, cargo], and the rule's net empties in each."""
    trade, rule = solved(seed)
    x, d1, d2 = np.meshgrid(np.arange(-3.0, trade.fleet + 4), np.arange(9), np.arange(9), indexing="ij")
    positions, booked = np.array([x.ravel(), trade.fleet - x.ravel()]), np.array([d1.ravel(), d2.ravel()])
    now = Situation(positions - rule.under_way[period, :, None], positions, booked, np.zeros(x.size, int))
    return now, rule.empties(period, now).reshape(x.shape)


@every_seed
def test_lemma_1_value_is_concave_in_position(seed):
    rule = solved(seed)[1]
    assert (np.diff(rule.positions) == 1).all()
    assert np.diff(rule.values, 2).max() < 1e-9


@every_seed
def test_theorem_1_a_box_more_moves_each_volume_by_at_most_one(seed):
    outward, homeward = np.diff(solved(seed)[1].volumes)
    assert set(np.unique(outward)) == {0, 1}
    assert set(np.unique(homeward)) == {-1, 0}


@every_seed
@pytest.mark.parametrize("period", [0, 2])
def test_theorem_2_orders_the_sensitivities_of_empties(seed, period):
    net = lifts(seed, period)[1]
    # The ports' roles swap with the position reversed and the two cargoes exchanged.
    for own in (net, -net[::-1].swapaxes(1, 2)):
        sent = np.maximum(own, 0)
        base = sent[:-1, 1:, :-1]
        by_imports, by_position, by_exports = sent[:-1, 1:, 1:], sent[1:, 1:, :-1], sent[:-1, :-1, :-1]
        assert (np.diff([base, by_imports, by_position, by_exports, base + 1], axis=0) >= 0).all()
        one_way = (own[1:, 1:, :-1] >= 0) & (own[:-1, :-1, :-1] >= 0)
        assert np.array_equal(by_position[one_way], by_exports[one_way])


def test_the_random_problems_reach_every_case_of_the_theorems():
    seen = set()
    for seed in range(12):
        now, net = lifts(seed, 0)
        net, spare = net.ravel(), now.on_hand - now.booked
        for port, sent in enumerate((net, -net)):
            seen |= {(port, side) for side in np.sign(sent - spare[port])[sent > 0]}
    assert seen == {(port, side) for port in (0, 1) for side in (-1, 0, 1)}  # some, all, or leased too


@every_seed
@pytest.mark.parametrize("period", [0, 2])
def test_theorem_3_two_targets_give_the_best_of_all_lifts(seed, period):
    (trade, rule), (now, net) = solved(seed), lifts(seed, period)
    net, spare, drifted = net.ravel(), now.on_hand - now.booked, now.drifted

    def worth(first, second):
        ahead = np.interp(drifted - first + second, rule.positions, rule.values[period, 0, 0], -1e9, -1e9)
        for port, lifted in enumerate((first, second)):
            left = spare[port] - lifted
            rate = np.where(left > 0, trade.holding_cost[period, port], -trade.lease_cost[period, port])
            ahead = ahead - rate * left - trade.empty_cost[period, port] * lifted
        return ahead

    best = np.max([worth(*pair) for n in range(70) for pair in ((n, 0), (0, n), (n, 1), (1, n))], axis=0)
    assert worth(np.maximum(net, 0), np.maximum(-net, 0)) == pytest.approx(best, abs=1e-8)
    if seed % 2:
        outbound, inbound = rule.targets[[OUTBOUND, INBOUND], period, 0, 0]
        sent, fetched = (np.maximum(boxes, 0) for boxes in spare)
        assert np.array_equal(
            net, np.clip(drifted - outbound, 0, sent) - np.clip(inbound - drifted, 0, fetched)
        )


@every_seed
def test_propositions_1_and_2_dearer_empties_move_the_targets_apart(seed):
    problem = problem_of(seed)
    later = np.broadcast_to(problem["empty_cost"], PERIODS)[1:].tolist()
    cheap, dear = (reduced(problem | {"empty_cost": [cost, *later]})[1].targets for cost in (0.3, 1.5))
    assert (cheap[OUTBOUND] >= cheap[INBOUND]).all()
    assert (dear[OUTBOUND] >= cheap[OUTBOUND]).all() and (dear[INBOUND] <= cheap[INBOUND]).all()
    assert not np.array_equal(cheap, dear)


@pytest.mark.parametrize("seed", [0, 1, 5, 6])
def test_proposition_3_demand_that_moves_together_is_worth_more(seed):
    values = [reduced_value(problem_of(seed) | {"correlation": rho}) for rho in (-1, -0.5, 0, 0.5, 1)]
    assert np.diff(values).min() > -1e-9 and values[-1] > values[0]
