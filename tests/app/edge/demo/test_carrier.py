import json
from collections import defaultdict
from datetime import date, timedelta
from itertools import pairwise

import pytest

from app.edge.demo.carrier import workbook

A_WEEK_OVER_NEW_YEAR = [date(2026, 12, 28) + timedelta(days=n) for n in range(7)]


@pytest.mark.parametrize("start", A_WEEK_OVER_NEW_YEAR)
def test_ships_are_at_sea_and_sail_on_for_36_weeks(start):
    schedule = workbook(start)["schedule"]
    by_vessel = defaultdict(list)
    for call in schedule:
        by_vessel[call["vessel"]].append(call)

    assert len({call["call"] for call in schedule}) == len(schedule)
    for calls in by_vessel.values():
        assert calls[0]["departure"] < str(start) < calls[-1]["arrival"]
        assert all(a["arrival"] < a["departure"] < b["arrival"] for a, b in pairwise(calls))
        assert all(a["location"] != b["location"] for a, b in pairwise(calls))
    assert sum(c["location"] == "CNSHA" and c["arrival"] >= str(start) for c in schedule) == 36


def test_a_call_is_the_same_whichever_day_the_workbook_is_dated_from():
    earlier, later = (
        {call["call"]: call for call in workbook(start)["schedule"]}
        for start in (date(2026, 11, 5), date(2027, 1, 12))
    )
    shared = earlier.keys() & later.keys()
    assert len(shared) > len(earlier) / 2
    assert all(earlier[call] == later[call] for call in shared)


def test_changing_one_workbook_leaves_the_next_alone():
    first = workbook(date(2027, 1, 4))
    before = json.dumps(first)
    for rows in first.values():
        rows[0].clear()
    assert json.dumps(workbook(date(2027, 1, 4))) == before
