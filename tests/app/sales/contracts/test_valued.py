"""A signing that cites a valuation signs what was valued, or asks."""

import pytest

from app.planning.plans.service import make_and_activate
from tests.support.api import at
from tests.support.jobs import result_of
from tests.support.quoting import LANE

TERMS = {**LANE, "equipment": "42G1", "containers": 10, "start": at(7), "weeks": 3, "rate": 2500}


def valued(api):
    accepted = api.planner.post("/v1/contracts/valuations", json=TERMS)
    assert result_of(api, accepted)["feasible"]
    return {**TERMS, "account": "acme", "valuation": accepted.json()["id"]}


def test_what_was_valued_is_signed_once_whatever_is_booked_elsewhere(api):
    body = valued(api)
    assert api.book(origin="USLAX", destination="CNSHA")["status"] == "confirmed"
    assert api.planner.post("/v1/contracts", json=body).status_code == 201
    assert "60 TEU more" in api.planner.post("/v1/contracts", json=body).json()["detail"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda api, body: api.book(3), "6 TEU more"),
        (lambda api, body: make_and_activate(api.context), "another plan"),
        (lambda api, body: body.update(rate=2400), "terms"),
        (lambda api, body: body.update(start=at(14)), "sailings have changed"),
    ],
)
def test_a_change_since_the_valuation_is_a_question(api, change, cause):
    body = valued(api)
    change(api, body)
    before, refused = api.dump(), api.planner.post("/v1/contracts", json=body).json()
    assert (refused["code"], refused["confirmable"], api.dump()) == ("valuation_stale", True, before)
    assert cause in refused["detail"]
    assert api.planner.post("/v1/contracts?confirm=true", json=body).status_code == 201


def test_only_a_finished_valuation_can_be_cited(api):
    queued = api.planner.post("/v1/contracts/valuations", json=TERMS).json()["id"]
    for job in (queued, "job_0"):
        refused = api.planner.post("/v1/contracts", json={**TERMS, "account": "acme", "valuation": job})
        assert (refused.status_code, refused.json()["code"]) == (422, "unknown_valuation")


@pytest.mark.parametrize(
    ("booked", "unit", "most"), [(13, "containers", 37), (13, "teu", 75), (50, "teu", 0)]
)
def test_a_valuation_that_does_not_fit_names_the_most_that_would(api, booked, unit, most):
    def value(quantity):
        terms = {**TERMS, "containers": None, unit: quantity}
        return result_of(api, api.planner.post("/v1/contracts/valuations", json=terms))

    api.book(booked)  # of the 50 that the first week's ship takes; 75 TEU hold 37 whole boxes
    assert value(500)["most_that_fits"] == most
    if most:
        assert (value(most)["feasible"], value(most + 1)["feasible"]) == (True, False)
