"""A call keeps its name when it is retimed, and a new call never takes an old one's."""

import random
import re

import pytest

from app.workbook.calls import name_calls
from engine.base.clock import DAY


def calls(visits):
    """Each visit is (location, day) or (location, day, voyage)."""
    return [
        {
            "vessel": "V",
            "location": location,
            "arrival": round(day * DAY),
            "departure": round(day * DAY) + 3600,
            "voyage": voyage[0] if voyage else None,
        }
        for location, day, *voyage in visits
    ]


def rematch(before, after, today=-1, whole=True):
    """For each visit of `after`, the index of the visit of `before` whose name it gets."""
    old, new = calls(before), calls(after)
    name_calls(old, [], 0, whole=True)
    name_calls(new, old, today * DAY, whole)
    names = [call["call"] for call in old]
    assert len({call["call"] for call in new}) == len(new)
    return [names.index(call["call"]) if call["call"] in names else None for call in new]


def weekly(days, voyages=None):
    return [("A", day, *([voyages[i]] if voyages else [])) for i, day in enumerate(days)]


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        (weekly([0, 7, 14]), weekly([2, 9, 16]), [0, 1, 2]),
        (weekly([0, 7, 14]), weekly([0, 12, 14]), [0, 1, 2]),
        (weekly([0, 7, 14], "123"), weekly([5, 12, 19], "123"), [0, 1, 2]),
        (weekly([0, 7, 14]), weekly([7, 14, 21]), [1, 2, None]),
        (weekly([0, 7, 14]), weekly([8, 15, 22]), [1, 2, None]),
        (weekly([0, 7, 14], "123"), weekly([7, 14, 21], "123"), [1, 2, None]),
        (weekly([0, 7, 14]), weekly([0, 14]), [0, 2]),
        (weekly([0], "1"), weekly([7], "2"), [None]),
        (weekly([0, 2], "11"), weekly([1.5, 3.5], "11"), [0, 1]),
        ([("A", 0), ("B", 2)], [("B", 0), ("A", 2)], [1, 0]),
        ([("A", 0), ("B", 7)], [("B", 7), ("A", 14)], [1, None]),
    ],
    ids=[
        *(
            "all late",
            "one late",
            "nearer the next voyage",
            "rolled",
            "rolled and late",
            "rolled and renumbered",
        ),
        *("omitted", "next voyage", "twice in a voyage", "ports swapped", "rolled by half a loop"),
    ],
)
def test_matching(before, after, expected):
    assert rematch(before, after) == expected


def test_a_departed_call_is_not_taken_for_the_next_round():
    assert rematch(weekly([0]), weekly([7]), today=-1) == [0]
    assert rematch(weekly([0]), weekly([7]), today=1) == [None]


def test_a_patch_retimes_a_near_call_and_adds_a_far_one():
    assert rematch(weekly([0, 7]), weekly([8]), whole=False) == [1]
    assert rematch(weekly([0, 7]), weekly([14]), whole=False) == [None]
    assert rematch(weekly([0, 1]), weekly([2]), whole=False) == [None]


def test_names_are_safe_in_an_address_and_a_given_name_is_not_reused():
    old = [{**call, "vessel": "Æblø / 7"} for call in calls(weekly([0, 0.5]))]
    name_calls(old, [], 0, whole=True)
    assert [call["call"] for call in old] == ["bl-7-A-19700101", "bl-7-A-19700101-2"]
    new = [{**old[0], "call": None}, {**old[1], "call": old[0]["call"]}]
    name_calls(new, old, 0, whole=True)
    assert new[0]["call"] != new[1]["call"] == old[0]["call"]
    assert re.fullmatch(r"[\w-]+", new[0]["call"], re.ASCII)


def test_rolled_and_jittered_loops_keep_their_true_identities():
    rng = random.Random(3)
    for _ in range(200):
        ports, numbered = rng.randint(2, 6), rng.random() < 0.5
        loop_days = 7 * rng.randint(1, 10)
        visits = [
            (f"P{i % ports}", i * loop_days / ports, *([str(i // ports)] if numbered else []))
            for i in range(ports * 6)
        ]
        known, dropped = ports * 4, rng.randrange(ports * 2)
        shown = range(dropped, known + dropped)
        after = [(visits[i][0], visits[i][1] + rng.uniform(-1, 2), *visits[i][2:]) for i in shown]
        expected = [i if i < known else None for i in shown]
        assert rematch(visits[:known], after, today=visits[dropped][1]) == expected
