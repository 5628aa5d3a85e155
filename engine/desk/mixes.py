"""Which boxes the lines of an order get, where `substitutes` leaves a choice.

A line is laid out as parts: the type asked, and then each substitute. Its containers start in the first.
They move between parts for as long as that lowers, in this order, the boxes that cannot be found, the space
that is lacking, and the floor. The floor is convex in each part, so a line that no move helps has its
best mix. Lines also give way to each other, in chains, when that finds a box for one of them.
"""

from typing import NamedTuple

import numpy as np

from engine.base.arrays import Ints
from engine.base.kernels import helper
from engine.base.records import Rows
from engine.carrier.network import PLUGS, TEU, TONNES
from engine.carrier.search import Rides
from engine.desk.boxes import lease_shortfall
from engine.desk.rows import FEASIBLE, LineRow, Load, OrderRow, SwapRow, TermsRow
from engine.desk.slots import SLACK, most_size
from engine.desk.trials import Trial, costed
from engine.desk.values import Values

SWAP_SAVES = 0.01  # at least, or the boxes stay as they are
NO_BOX = -1  # the `terms` of a part that its line cannot use


class Mix(NamedTuple):
    """Each line has as many parts as any other, and none if the carrier has no substitutes."""

    swaps: Rows[SwapRow]
    parts: Rows[Load]  # whose `terms` is a row of `swaps`
    given: Ints  # [part, offer]: its containers. One more column at the end is for the itinerary chosen


class _Search(NamedTuple):
    rides: Rides
    forced: bool
    show: float
    now: int
    most_teu: float
    most_tonnes: float


class _Score(NamedTuple):
    missing: float  # boxes
    excess: float  # TEU and tonnes
    cost: float


@helper
def lay_out(terms: Rows[TermsRow], lines: Rows[LineRow], loads: Rows[Load], mix: Mix) -> bool:
    """Enter the boxes that each line may get. False if none has a choice."""
    width, choice = len(mix.parts) // len(loads), False
    for number in range(len(mix.parts)):
        line, place, part = number // width, number % width, mix.parts[number]
        own, load = terms[loads[line].terms], loads[line]
        part.terms, part.kind, part.substitute = own.first_swap + place, load.kind, place > 0
        if not place:
            continue
        allowed = place < own.swaps and lines[line].allow_substitutes and not lines[line].shipper_owned
        if allowed and not load.weight_t > mix.swaps[part.terms].payload_t:  # a blank payload passes
            part.kind, choice = mix.swaps[part.terms].kind, True
        else:
            part.terms = NO_BOX
    return choice


@helper
def _fill(mix: Mix, loads: Rows[Load], number: int, containers: int) -> None:
    """A part takes a plug only if its line's cargo does."""
    part, load = mix.parts[number], loads[number * len(loads) // len(mix.parts)]
    if part.terms == NO_BOX:
        return
    box = mix.swaps[part.terms]
    part.containers, part.boxes = containers, containers if load.boxes else 0
    part.teu, part.tonnes = containers * box.teu, containers * (load.weight_t + box.tare_t)
    part.plugs = load.plugs * containers / load.containers
    part.passed_on = load.passed_on * containers / load.containers
    part.swap_cost = containers * box.cost


@helper
def _as_asked(mix: Mix, loads: Rows[Load]) -> None:
    width = len(mix.parts) // len(loads)
    for number in range(len(mix.parts)):
        _fill(mix, loads, number, 0 if number % width else loads[number // width].containers)


@helper
def _sizes(loads: Rows[Load]) -> tuple[float, float, float]:
    teu = tonnes = plugs = 0.0
    for line in range(len(loads)):
        teu, tonnes, plugs = teu + loads[line].teu, tonnes + loads[line].tonnes, plugs + loads[line].plugs
    return teu, tonnes, plugs


@helper
def _score(v: Values, search: _Search, parts: Rows[Load], rival: _Score) -> _Score:
    """The floor is worked out only where it can decide against the rival."""
    teu, tonnes, _ = _sizes(parts)
    missing = lease_shortfall(v, int(search.rides[0, 0]), parts)
    excess = max(teu - search.most_teu, 0.0) + max(tonnes - search.most_tonnes, 0.0)
    if missing > rival.missing or (not search.forced and (missing or excess)):
        return _Score(missing, excess, np.inf)
    trial = costed(v, search.rides, True, search.show, 0.0, parts, search.now)
    return _Score(missing, excess, trial.handling_cost + trial.slot_cost + trial.box_cost)


@helper
def _is_better(score: _Score, rival: _Score) -> bool:
    if score.missing != rival.missing:
        return score.missing < rival.missing
    if abs(score.excess - rival.excess) > SLACK:
        return score.excess < rival.excess
    return score.excess <= rival.excess and score.cost < rival.cost - SWAP_SAVES


@helper
def _move(mix: Mix, loads: Rows[Load], last: int, containers: int) -> None:
    """Along the chain of moves that ends in a part. A negative number undoes it."""
    while last >= 0:
        source = mix.parts[last].source
        _fill(mix, loads, source, mix.parts[source].containers - containers)
        _fill(mix, loads, last, mix.parts[last].containers + containers)
        last = mix.parts[last].previous


@helper
def _shift(v: Values, search: _Search, mix: Mix, loads: Rows[Load], last: int, best: _Score) -> _Score:
    """Repeat a chain of moves while it helps, in steps that double and halve."""
    step = 1
    while step:
        link = last
        while link >= 0:
            step, link = min(step, mix.parts[mix.parts[link].source].containers), mix.parts[link].previous
        if not step:
            break
        _move(mix, loads, last, step)
        score = _score(v, search, mix.parts, best)
        if _is_better(score, best):
            best, step = score, 2 * step
        else:
            _move(mix, loads, last, -step)
            step //= 2
    return best


@helper
def _sweep(v: Values, search: _Search, mix: Mix, loads: Rows[Load], best: _Score) -> _Score:
    """Try each move within a line once."""
    parts, width = mix.parts, len(mix.parts) // len(loads)
    for source in range(len(parts)):
        first = source - source % width
        for target in range(first, first + width):
            if parts[source].containers and target != source and parts[target].terms != NO_BOX:
                parts[target].source, parts[target].previous = source, -1
                best = _shift(v, search, mix, loads, target, best)
    return best


@helper
def _reached(parts: Rows[Load], kind: int) -> int:
    """The part in which a chain ends that takes this type, or -1."""
    for number in range(len(parts)):
        if parts[number].source >= 0 and parts[number].kind == kind:
            return number
    return -1


@helper
def _give_way(v: Values, search: _Search, mix: Mix, loads: Rows[Load], kind: int, best: _Score) -> _Score:
    """Seek an augmenting path: a line leaves this type for a second, another leaves that for a third..."""
    parts, width, grown = mix.parts, len(mix.parts) // len(loads), True
    for number in range(len(parts)):
        parts[number].source = -1
    while grown:
        grown = False
        for source in range(len(parts)):
            previous = _reached(parts, parts[source].kind)
            if not parts[source].containers or (previous < 0 and parts[source].kind != kind):
                continue
            for target in range(source - source % width, source - source % width + width):
                part = parts[target]
                if part.terms != NO_BOX and part.kind != kind and _reached(parts, part.kind) < 0:
                    part.source, part.previous, grown = source, previous, True
                    best = _shift(v, search, mix, loads, target, best)
    return best


@helper
def best_mix(
    v: Values,
    rides: Rides,
    order: OrderRow,
    show: float,
    late_credit: float,
    loads: Rows[Load],
    mix: Mix,
    now: int,
) -> Trial:
    """As `costed`, with the best boxes. If no mix will do, the outcome is that of the types asked."""
    _as_asked(mix, loads)
    teu, tonnes, plugs = _sizes(loads)
    most_teu, most_tonnes = most_size(v, rides, show, TEU), most_size(v, rides, show, TONNES)
    if order.forced:  # it may overfill a leg, but a substitute should not make that worse
        most_teu, most_tonnes = max(most_teu, teu + SLACK), max(most_tonnes, tonnes + SLACK)
    if order.forced or not plugs or plugs <= most_size(v, rides, show, PLUGS):
        search = _Search(rides, order.forced, show, now, most_teu, most_tonnes)
        best = _score(v, search, mix.parts, _Score(np.inf, np.inf, np.inf))
        while True:
            before, best = best, _sweep(v, search, mix, loads, best)
            for kind in range(len(v.spare) if len(loads) > 1 else 0):
                if best.missing:
                    best = _give_way(v, search, mix, loads, kind, best)
            if not _is_better(best, before):
                break
        if best.cost == np.inf:
            _as_asked(mix, loads)
    trial = costed(v, rides, order.forced, show, late_credit, mix.parts, now)
    width = len(mix.parts) // len(loads)
    for line in range(len(loads) if trial.outcome == FEASIBLE else 0):
        load = loads[line]
        load.trial_cost, load.trial_leased = 0.0, 0
        for number in range(line * width, (line + 1) * width):
            load.trial_cost += mix.parts[number].trial_cost
            load.trial_leased += mix.parts[number].trial_leased
    return trial


@helper
def note_given(mix: Mix, column: int) -> None:
    for number in range(len(mix.parts)):
        mix.given[number, column] = mix.parts[number].containers


@helper
def restore_chosen(mix: Mix, loads: Rows[Load]) -> None:
    """Leave the parts as they were on the itinerary chosen."""
    for number in range(len(mix.parts)):
        _fill(mix, loads, number, mix.given[number, -1])
