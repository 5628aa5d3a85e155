import sqlite3

import pytest
from prometheus_client.parser import text_string_to_metric_families

import db.jobs
from app.edge.metrics import families
from app.edge.metrics.traffic import Traffic
from tests.support.api import at, open_api, shipment


def samples(text):
    return {
        (sample.name.removeprefix("headhaul_"), *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }


def scrape(api):
    return samples(api.anonymous.get("/metrics").text)


def test_requests_are_counted_by_route_and_never_by_what_a_caller_typed(api):
    booking = api.book()
    for body in (shipment(), shipment(), shipment(origin="NOWHERE"), {}):
        api.agent.post("/v1/decisions", json=body)
    api.anonymous.post("/v1/decisions", json=shipment())
    api.viewer.get(f"/v1/bookings/{booking['id']}")
    api.anonymous.request("PURGE", "/anything")
    api.planner.post("/v1/plans")
    found = scrape(api)
    assert {labels[1:]: count for labels, count in found.items() if labels[0] == "requests_total"} == {
        ("POST", "/v1/bookings", "201"): 1,
        ("POST", "/v1/decisions", "200"): 2,
        ("POST", "/v1/decisions", "401"): 1,
        ("POST", "/v1/decisions", "422"): 2,
        ("GET", "/v1/bookings/{id}", "200"): 1,
        ("other", "other", "404"): 1,
        ("POST", "/v1/plans", "202"): 1,
    }
    assert found["request_duration_seconds_count", "POST", "/v1/decisions"] == 5
    assert (found["jobs", "queued"], found["jobs", "failed"]) == (1, 0)
    assert found["ledger_events_total",] == api.viewer.get("/v1/events").json()["items"][-1]["seq"]


def test_a_duration_falls_in_every_bucket_from_its_own_on():
    traffic = Traffic()
    for status, seconds in ((200, 0.001), (200, 0.002), (503, 60)):
        traffic.count("GET", "/", status, seconds)
    found = samples(families.as_text(families.of_traffic(traffic.totals())).decode())
    buckets = [
        found["request_duration_seconds_bucket", le, "GET", "/"] for le in ("0.0005", "0.001", "30.0", "+Inf")
    ]
    assert buckets == [0, 1, 2, 3]
    assert found["request_duration_seconds_sum", "GET", "/"] == pytest.approx(60.003)


def test_processes_add_up_and_one_that_has_ended_still_counts(tmp_path):
    first, second, labels = Traffic(), Traffic(), ("GET", "/", 200)
    with first.reported(None, tmp_path):
        with second.reported(None, tmp_path):
            first.count(*labels, 0)
            assert first.totals()[labels][0] == second.totals()[labels][0] == 1
            second.count(*labels, 0)
        assert first.totals()[labels][0] == 2


@pytest.mark.parametrize(("hours", "stale"), [(36, False), (37, True)])
def test_a_stale_plan_serves_and_shows_everywhere(databases, planned_carrier, hours, stale):
    url = databases.copy(planned_carrier[0])
    with open_api(url, planned_carrier[1], now=at(hours / 24)) as api:
        answers = [
            api.decide(),
            api.agent.post("/v1/decisions/batch", json={"requests": [shipment()]}).json()["items"][0],
            api.book(),
            api.agent.post("/v1/quotes", json=shipment(rate=None)).json(),
            api.anonymous.get("/readyz").json(),
        ]
        assert [answer["plan"]["stale"] for answer in answers] == [stale] * 5
        found = scrape(api)
        assert (found["plan_stale",], found["plan_age_seconds",]) == (stale, hours * 3600)
    databases.drop(url)


def test_no_plan_counts_as_stale(unplanned_api):
    found = scrape(unplanned_api)
    assert (found["plan_loaded",], found["plan_stale",], found["database_up",]) == (0, 1, 1)


def test_an_outage_is_reported_beside_the_traffic(api, monkeypatch):
    def fail(_):
        raise sqlite3.OperationalError("disk I/O error")

    api.decide()
    monkeypatch.setattr(db.jobs, "count_by_status", fail)
    found = scrape(api)
    assert (found["database_up",], found["requests_total", "POST", "/v1/decisions", "200"]) == (0, 1)
