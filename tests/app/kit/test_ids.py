import time

from app.kit.ids import new_id, new_ordered_id


def test_ordered_ids_sort_by_time_and_differ_within_a_tick(monkeypatch):
    made = []
    for milliseconds in (0, 0, 5, 10**3, 10**11):
        monkeypatch.setattr(time, "time_ns", lambda at=milliseconds: (1_800_000_000_000 + at) * 10**6)
        made.append(new_ordered_id("bk"))
    assert len(set(made)) == 5 and sorted(made)[2:] == made[2:]
    assert {len(each) for each in made} == {len(new_id("bk"))}
