"""One published instance. benchmarks/topaloglu.py runs all 18."""

import pytest

from benchmarks.topaloglu import DATA, read_instance, read_published
from engine import get_model
from engine.models.booking import trials


@pytest.mark.skipif(not DATA.exists(), reason="the Topaloglu instances are in ../shared, which is absent")
def test_bounds_and_revenue_beat_the_published_ones(monkeypatch):
    monkeypatch.setattr(trials, "_MOST_RUNS", 200)
    name, model = "rm_200_4_1.6_4.0", get_model("network")
    published = read_published(DATA)[name]
    policy = model.solve(read_instance(DATA / f"{name}.txt"))
    assert policy.result["lp_bound"] == pytest.approx(published["lp_bound"], abs=1)
    assert policy.result["bound"] <= published["lagrangian_bound"]
    assert published["lagrangian_revenue"] < model.simulate(policy, 1500, 1)["mean"] < policy.result["bound"]
