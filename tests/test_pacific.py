"""The README's steps for one's own workbook, on a real liner network."""

import json
from pathlib import Path

import pytest

from app.cli import main
from tests.support.api import NOW, http_client, servers

WORKBOOK = Path(__file__).resolve().parents[2] / "shared/workbooks/pacific"

pytestmark = pytest.mark.skipif(not WORKBOOK.is_dir(), reason="../shared/workbooks/pacific is absent")


def request(rate, containers=2, **fields):
    cargo = [{"equipment": "42G1", "containers": containers, "rate": rate}]
    return {"origin": "CNSHA", "destination": "USLAX", "ready": "2027-01-18", "cargo": cargo, **fields}


@pytest.mark.slow
def test_load_plan_serve_and_fill_a_sailing(database_url, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("HEADHAUL_DATABASE_URL", database_url)
    monkeypatch.setenv("HEADHAUL_NOW", NOW)

    def headhaul(*words):
        status, output = main(words), capsys.readouterr()
        assert status == 0, output.err
        return output.out.strip()

    headhaul("load", str(WORKBOOK))
    plan = json.loads(headhaul("plan", "--json"))["id"]
    key = headhaul("keys", "create", "desk", "--role", "planner")

    with servers(database_url, tmp_path) as (address,), http_client(address, key) as planner:

        def post(route, body):
            answer = planner.post(route, json=body).raise_for_status().json()
            assert answer["plan"] == {"id": plan, "stale": False, "basis": "plan"}
            return answer

        rich, poor = post("/v1/decisions", request(5000)), post("/v1/decisions", request(200))
        assert rich["decision"] == "accept"
        assert (poor["decision"], poor["reason"]) == ("reject", "below_floor")
        assert poor["freight"] < poor["economics"]["floor"] == rich["economics"]["floor"] < rich["freight"]

        sailing = rich["itinerary"]["id"]
        costs = [rich["economics"]]
        for _ in range(200):
            booking = post("/v1/bookings", request(50_000, containers=50, itinerary=sailing))
            if booking["status"] != "confirmed":
                break
            if economics := post("/v1/decisions", request(5000, itinerary=sailing))["economics"]:
                costs.append(economics)

    assert booking["reason"] == "no_space"
    floors = [cost["floor"] for cost in costs]
    assert floors == sorted(floors)
    assert costs[-1]["slot_cost"] > 1.2 * costs[0]["slot_cost"]
