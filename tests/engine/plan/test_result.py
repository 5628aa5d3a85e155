"""A stored plan opens after `Plan` has gained a field."""

import io
import json
import sqlite3
from contextlib import closing
from dataclasses import dataclass, field, fields
from pathlib import Path

import numpy as np
import pytest

from engine.base.arrays import Floats
from engine.plan.result import FORMAT, Plan, PlanError, added


@dataclass(frozen=True)
class Grown(Plan):
    fuel_price: float = field(metadata=added(lambda stored: 600.0))
    leg_fuel: Floats = field(metadata=added(lambda old: np.full(len(old["calls"]), old["fuel_price"])))


@pytest.fixture(scope="module")
def released():
    with closing(sqlite3.connect(":memory:")) as connection:
        dump = Path(__file__).parents[2] / "released/0001/database.sql"
        connection.executescript(dump.read_text(encoding="utf-8"))
        return connection.execute("SELECT blob FROM plans").fetchone()[0]


def parts(plan):
    return {each.name: getattr(plan, each.name) for each in fields(Plan)}


def test_a_released_plan_takes_the_defaults_of_added_fields(released):
    plan = Grown.from_bytes(released)
    assert plan.fuel_price == 600
    assert plan.leg_fuel.tolist() == [600] * 40  # it was made on 40 calls
    np.testing.assert_equal(parts(plan), parts(Plan.from_bytes(released)))


def test_a_new_plan_must_give_an_added_field_and_keeps_it(released):
    old = parts(Plan.from_bytes(released))
    with pytest.raises(TypeError, match="leg_fuel"):
        Grown(**old, fuel_price=1.0)
    stored = Grown(**old, fuel_price=1.0, leg_fuel=np.arange(40.0)).to_bytes()
    again = Grown.from_bytes(stored)
    assert (again.fuel_price, again.leg_fuel.tolist()) == (1, list(range(40)))
    np.testing.assert_equal(parts(Plan.from_bytes(stored)), old)  # as the release before reads it


def test_a_missing_field_with_no_default_is_named_and_a_later_format_refused(released):
    arrays = dict(np.load(io.BytesIO(released)))
    head = json.loads(arrays["head"].tobytes()) | {"format": FORMAT + 1}
    later = arrays | {"head": np.frombuffer(json.dumps(head).encode(), np.uint8)}
    del arrays["leg_dual"]
    for stored, cause in ((arrays, "lacks `leg_dual`"), (later, "later release")):
        np.savez(buffer := io.BytesIO(), **stored)
        with pytest.raises(PlanError, match=cause):
            Plan.from_bytes(buffer.getvalue())
