"""What every registered model must do. A new model is covered as soon as it is registered."""

import copy
import io
import json
import math
import subprocess
import sys
import zipfile
from functools import cache

import numpy as np
import pytest

from engine import ModelError, Policy, get_model, model_names
from engine.models.charts import MAX_GRID_SIDE, MAX_LINES, MAX_POINTS, grid_chart, line_chart

every_model = pytest.mark.parametrize("name", model_names())


@cache
def solved(name):
    model = get_model(name)
    return model, model.solve(model.example)


def numbers(value, path=()):
    """The path to each number, taking only the first entry of a list."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from numbers(item, (*path, key))
    elif isinstance(value, list) and value:
        yield from numbers(value[0], (*path, 0))
    elif type(value) in (int, float):
        yield path


@every_model
@pytest.mark.slow
def test_a_stored_policy_answers_as_the_fresh_one(name):
    model, policy = solved(name)
    stored = Policy.from_bytes(policy.to_bytes())
    assert stored.problem == policy.problem
    assert stored.result == policy.result == json.loads(json.dumps(policy.result, allow_nan=False))
    assert model.decide(stored, model.example_state) == model.decide(policy, model.example_state)
    assert model.simulate(stored, 20, seed=5) == model.simulate(policy, 20, seed=5)


@every_model
def test_simulation_reports_a_baseline_and_a_bound(name):
    model, policy = solved(name)
    outcome = model.simulate(policy, 20, seed=1)
    assert outcome["gain"]["mean"] == pytest.approx(outcome["mean"] - outcome["baseline"]["mean"])
    assert outcome["half_width"] >= 0 and math.isfinite(outcome["bound"])
    with pytest.raises(ModelError, match="runs"):
        model.simulate(policy, 1)


@every_model
def test_charts_are_small_and_well_formed(name):
    charts = solved(name)[1].result["charts"]
    assert charts
    for chart in charts:
        rows = chart["grid"]["values"] if chart["kind"] == "grid" else [ln["values"] for ln in chart["lines"]]
        assert {len(row) for row in rows} == {len(chart["x"]["values"])}
        assert sum(map(len, rows)) <= max(MAX_LINES * MAX_POINTS, MAX_GRID_SIDE**2)


@every_model
@pytest.mark.parametrize("bad", [math.nan, math.inf, "1", True, 10**400], ids=lambda bad: repr(bad)[:5])
def test_a_bad_number_anywhere_is_refused_with_its_field(name, bad):
    model = get_model(name)
    paths = list(numbers(model.example))
    assert paths
    for path in paths:
        problem = part = copy.deepcopy(model.example)
        for key in path[:-1]:
            part = part[key]
        part[path[-1]] = bad
        with pytest.raises(ModelError) as refusal:
            model.parse(problem)
        assert refusal.value.field == ".".join(map(str, path))


@every_model
def test_unknown_fields_are_refused(name):
    model, policy = solved(name)
    with pytest.raises(ModelError, match="colour: unknown field"):
        model.parse({**model.example, "colour": 1})
    with pytest.raises(ModelError, match="colour: unknown field"):
        model.decide(policy, {**model.example_state, "colour": 1})


def test_unknown_model_and_foreign_policy():
    with pytest.raises(ModelError, match="choose from leg, network"):
        get_model("schema")
    with pytest.raises(ModelError, match="policy of the model 'leg'"):
        get_model("network").decide(solved("leg")[1], {})


def test_damaged_or_pickled_policies_are_refused():
    blob = solved("leg")[1].to_bytes()
    pickled = io.BytesIO(blob)
    with zipfile.ZipFile(pickled, "a") as archive, archive.open("extra.npy", "w") as member:
        np.save(member, np.array([{}], dtype=object))
    for bad in (b"", blob[:-50], blob[:200] + bytes(50) + blob[250:], pickled.getvalue()):
        with pytest.raises(ModelError, match="cannot be read"):
            Policy.from_bytes(bad)


def test_a_policy_with_any_one_byte_changed_is_refused_or_still_opens():
    blob, refused = solved("listing")[1].to_bytes(), 0
    for place in range(len(blob)):
        try:
            opened = Policy.from_bytes(blob[:place] + bytes([blob[place] ^ 1]) + blob[place + 1 :])
        except ModelError:
            refused += 1
        else:
            assert opened.result == solved("listing")[1].result
    assert refused > len(blob) / 2


def test_importing_the_engine_loads_no_library():
    code = (
        "import sys, engine; engine.model_names(); print({'numpy', 'pydantic', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_large_charts_are_thinned_and_keep_their_ends():
    x = np.arange(5000)
    chart = line_chart("t", "x", "y", x, {str(k): np.where(x == 0, np.inf, x * k) for k in range(20)})
    assert (len(chart["lines"]), chart["omitted"]) == (MAX_LINES, 20 - MAX_LINES)
    assert chart["lines"][2]["values"] == [None, *(2 * v for v in chart["x"]["values"][1:])]
    assert chart["x"]["values"][-1] == 4999 and len(chart["x"]["values"]) == MAX_POINTS

    grid = grid_chart("t", "x", "y", "z", x[:100], x[:3], x[:100] + 1000 * x[:3, None])
    assert grid["grid"]["values"][2] == [2000 + v for v in grid["x"]["values"]]
    assert len(grid["x"]["values"]) == MAX_GRID_SIDE
