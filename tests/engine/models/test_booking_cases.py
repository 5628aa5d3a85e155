"""The booking models against the reference answers in tests/cases."""

import json
from pathlib import Path

import pytest

from engine import get_model

CASES = Path(__file__).parents[2] / "cases"


@pytest.mark.parametrize(
    "path",
    [path for model in ("leg", "network") for path in sorted((CASES / model).glob("*.json"))],
    ids=lambda path: f"{path.parent.name}/{path.stem}",
)
def test_case_is_met_and_simulation_agrees(path):
    case = json.loads(path.read_text())
    result = get_model(path.parent.name).solve(case["problem"]).result
    for key, expected in case["expect"].items():
        assert result[key] == pytest.approx(expected, rel=case["tolerance"])
    simulated = result["simulated"]
    assert abs(simulated["mean"] - result["value"]) < 2 * simulated["half_width"]
    assert result["value"] <= result["bound"] <= result["lp_bound"]
    # Chapter 8's claim: its cut-offs win back most of what plain LP control loses.
    lp, improved = (result["controls"][name]["shortfall"]["mean"] for name in ("lp", "improved"))
    assert improved < lp / 3
