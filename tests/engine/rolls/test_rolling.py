import itertools
import random

import pytest

from engine.rolls.rolling import Choice, Lot, assign


def instance(seed):
    draw = random.Random(seed)
    lots = []
    for _ in range(draw.randint(1, 4)):
        teu, tonnes = draw.choice([1, 2, 2.25]), draw.randint(5, 30)
        choices = [
            Choice(
                draw.randint(0, 40),
                {key: size for leg in draw.sample(range(3), draw.randint(1, 2)) for key, size in sizes(leg)},
            )
            for sizes in [lambda leg, teu=teu, t=tonnes: (((leg, "teu"), teu), ((leg, "t"), t))] * 2
        ]
        lots.append(
            Lot(draw.randint(1, 3), draw.randint(0, 1), [*choices, Choice(draw.randint(0, 99), {}, teu)])
        )
    room = {(leg, "teu"): draw.randint(0, 9) for leg in range(3)}
    return lots, room | {(leg, "t"): draw.randint(10, 120) for leg in range(2)}


def score(lots, room, units):
    """The aims in their order, or None if a row is over its room."""
    used, aims = dict.fromkeys(room, 0), [0, 0, 0, 0]
    for lot, counts in zip(lots, units, strict=True):
        assert sum(counts) == lot.units and min(counts) >= 0
        for choice, count in zip(lot.choices, counts, strict=True):
            aims[2 * lot.rank] += count * choice.stranded_teu
            aims[2 * lot.rank + 1] += count * choice.cost
            for key in choice.uses.keys() & room.keys():
                used[key] += count * choice.uses[key]
    return aims if all(used[key] <= room[key] for key in room) else None


def every_assignment(lots):
    shares = (
        [counts for counts in itertools.product(range(lot.units + 1), repeat=3) if sum(counts) == lot.units]
        for lot in lots
    )
    return itertools.product(*shares)


@pytest.mark.parametrize("seed", range(60))
def test_it_equals_brute_force(seed):
    lots, room = instance(seed)
    found = assign(lots, room)
    best = min(filter(None, (score(lots, room, units) for units in every_assignment(lots))))
    assert (score(lots, room, found.units), found.optimal) == (best, True)


def test_two_small_boxes_roll_when_one_large_one_costs_more():
    """Greed by cost per TEU rolls the first 20' and then the 40', for 25. The two 20' cost 19."""
    lots = [
        Lot(1, 0, [Choice(0, {"leg": teu}), Choice(cost, {"next": teu}), Choice(999, {}, teu)])
        for teu, cost in ((1, 5), (2, 20), (1, 14))
    ]
    assert assign(lots, {"leg": 2}).units == [[0, 1, 0], [1, 0, 0], [0, 1, 0]]


def test_without_time_the_answer_still_fits_and_uses_the_room():
    lots = [Lot(5, 0, [Choice(n, {"leg": 2, "t": 7 + n}), Choice(99, {}, 2)]) for n in range(30)]
    found = assign(lots, {"leg": 41, "t": 900}, seconds=0)
    assert (found.optimal, sum(units[0] for units in found.units)) == (False, 20)


def test_a_lot_without_a_way_out_is_refused():
    with pytest.raises(ValueError, match="last choice"):
        assign([Lot(1, 0, [Choice(0, {"leg": 1})])], {"leg": 0})
