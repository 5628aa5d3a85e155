"""Results on the carrier that can be checked on paper: a container to USLAX costs 250 to handle."""

import csv
import io

import pytest

from tests.support.api import at, schedule, shipment, tables
from tests.support.results import findings, post, results


def test_a_booking_earns_its_freight_less_handling_in_the_week_that_it_leaves(api):
    api.book(3, rate=2000, customer="ACME")
    api.book(2, rate=1000, mode="record", customer="=cmd()")
    api.book(500)  # refused
    week = next(item for item in results(api)["items"] if item["week"] == "2027-01-11")
    assert (week["containers"], week["freight"], week["handling"], week["margin"]) == (5, 8000, 1250, 6750)
    assert results(api, to="2027-01-13")["total"]["containers"] == 0
    assert results(api, **{"from": "2027-01-13", "to": "2027-01-14"})["total"]["containers"] == 5
    (voyage,) = results(api, by="voyage", **{"from": "2027-01-13", "to": "2027-01-14"})["items"]
    assert (voyage["vessel"], voyage["voyage"], voyage["load_factor"]) == ("BORA", "V1", 0.1)
    text = api.viewer.get("/v1/results?by=customer&format=csv").text
    rows = [(row["customer"], float(row["margin"])) for row in csv.DictReader(io.StringIO(text))]
    assert rows == [("'=cmd()", 1500), ("ACME", 5250)]
    assert api.viewer.get("/v1/overview").json()["requests"]["freight"] == 8000


def test_net_margin_is_what_the_freight_had_above_its_floor(api):
    api.book(30)
    made = api.book(5, customer="LATE")
    late = results(api, by="customer")["items"][0]
    assert made["economics"]["slot_cost"] > 0
    assert late["net_margin"] == pytest.approx(made["freight"] - made["economics"]["floor"], abs=0.001)


def test_a_booking_keeps_the_costs_of_its_day_and_an_increase_has_those_of_its_own(api):
    made = api.book(4, rate=2000)
    api.load(locations=[row | {"handling_cost": 500} for row in tables()["locations"]])
    assert results(api)["total"]["handling"] == 4 * 250
    for containers, handling in ((2, 2 * 250), (3, 2 * 250 + 1000)):
        cargo = [{"equipment": "42G1", "containers": containers}]
        changed = api.planner.patch(
            f"/v1/bookings/{made['id']}", json={"cargo": cargo, "override": {"reason": "promised"}}
        )
        assert changed.status_code == 200
        assert results(api)["total"]["handling"] == handling


def test_cargo_follows_its_retimed_call_into_the_next_week(api):
    api.book(1)
    api.load(schedule=schedule(delay_days=5))
    assert [item["week"] for item in results(api)["items"] if item["containers"]] == ["2027-01-18"]


def test_cancellations_and_short_shipments_lower_the_show_rate_and_pay_their_fees(api):
    api.load(classes=[{"class": name, "cancel_fee": 30, "reject_cost": 7} for name in ("standard", "flex")])
    gone, short = api.book(2), api.book(8)
    api.book(200)
    post(api, f"/v1/bookings/{gone['id']}/cancel")
    cargo = [{"equipment": "42G1", "containers": 5}]
    post(api, f"/v1/bookings/{short['id']}/actuals", {"kind": "short_shipment", "cargo": cargo})
    total = results(api)["total"]
    assert (total["show_rate"], total["fees"], total["refusals"]) == (0.5, 60, 1400)
    assert total["margin"] == 5 * (20_000 - 250) + 60 - 1400


def test_a_roll_costs_the_compensation_for_each_container_that_is_rolled(api):
    api.book(40)
    api.load(schedule=[row | {"teu": 60} if row["call"] == "SHA-1" else row for row in schedule()])
    plan = post(api, "/v1/roll-plans", {})
    post(api, f"/v1/roll-plans/{plan['id']}/apply")
    weeks = {item["week"]: (item["containers"], item["rolling"]) for item in results(api)["items"]}
    assert (weeks["2027-01-11"], weeks["2027-01-18"]) == ((30, 0), (10, 10 * 500))
    assert not findings(api)


def test_empties_cost_their_lifts_and_belong_to_no_customer(api):
    move = {"load_call": "LAX-1", "discharge_call": "SHA-3", "equipment": "42G1", "containers": 2}
    post(api, "/v1/moves", move)
    post(
        api, "/v1/supply-orders", {"kind": "lease", "location": "CNSHA", "equipment": "42G1", "containers": 3}
    )
    (item,) = results(api, by="customer")["items"]
    assert (item["customer"], item["empty_moves"], item["leases"], item["margin"]) == (None, 200, 2700, -2900)


def test_overrides_cost_what_they_fell_short_of_the_floor_while_the_cargo_sails(api):
    kept, gone = (api.book(2, rate=10, override={"reason": "a favour"}) for _ in range(2))
    post(api, f"/v1/bookings/{gone['id']}/cancel")
    cost = pytest.approx(kept["economics"]["floor"] - 20)
    assert results(api)["overrides"] == [{"key": "planner", "overrides": 2, "containers": 4, "cost": cost}]
    listed = api.viewer.get("/v1/results/overrides?key=planner").json()["items"]
    assert [(row["booking"], row["cost"]) for row in listed] == [(kept["id"], cost), (gone["id"], 0)]


def test_a_quote_counts_once_it_is_used_or_has_expired(api):
    won, _ = (post(api, "/v1/quotes", shipment(n, rate=None)) for n in (1, 2))
    api.book(1, rate=None, quote=won["id"])
    assert [results(api)["total"][name] for name in ("quotes", "quotes_won")] == [1, 1]
    assert api.planner.put("/v1/clock", json={"now": at(8)}).is_success
    assert [results(api, by="lane")["total"][name] for name in ("quotes", "quotes_won")] == [2, 1]


def test_the_total_is_the_same_whatever_the_grouping(api):
    won = post(api, "/v1/quotes", shipment(5, rate=None))
    api.book(5, rate=None, quote=won["id"])
    by_week = results(api)["total"]
    assert (by_week["containers"], by_week["quotes"], by_week["quotes_won"]) == (5, 1, 1)
    for by in ("service", "voyage", "lane", "class", "customer", "account"):
        assert results(api, by=by)["total"] == by_week


def test_weeks_that_nobody_has_booked_do_not_empty_a_service(api):
    api.book(5, rate=2000)
    (unbounded,) = results(api, by="service")["items"]
    (bounded,) = results(api, by="service", **{"from": "2027-01-11", "to": "2027-01-18"})["items"]
    assert unbounded["load_factor"] == bounded["load_factor"] > 0


def test_a_week_is_set_beside_the_plan_that_served_as_it_began(api):
    from app.planning.plans.service import make_and_activate

    def week():
        return results(api, **{"from": "2027-01-11", "to": "2027-01-18"})["items"][0]

    api.book(10, rate=3000)
    first = week()["expected"]
    second = make_and_activate(api.context)["id"]
    assert api.planner.put("/v1/clock", json={"now": at(8)}).is_success
    make_and_activate(api.context)
    found = week()
    assert found["expected"]["plan"] == second != first["plan"]
    assert found["expected"]["containers"] > first["containers"] > 0
    assert 800 < first["freight"] / first["containers"] < 2600  # the cheapest and dearest of the demand
    assert sum(found["variance"].values()) == pytest.approx(found["margin"] - found["expected"]["margin"])
    assert found["variance"]["volume"] < 0 < found["variance"]["rate"]
    assert results(api, **{"from": "2027-01-12"})["items"][0]["expected"] is None


def test_pages_share_one_total_and_a_backward_period_is_refused(api):
    for name in "ABC":
        api.book(1, customer=name)
    first = results(api, by="customer", limit=2)
    second = results(api, by="customer", limit=2, cursor=first["next"])
    assert [item["customer"] for item in first["items"] + second["items"]] == list("ABC")
    assert first["total"] == second["total"]
    refusal = api.viewer.get("/v1/results?from=2027-02-01&to=2027-01-01")
    assert (refusal.status_code, refusal.json()["field"]) == (422, "to")


def test_the_audit_finds_results_that_differ_from_their_booking(api):
    made = api.book(1)
    with api.context.database.write() as connection:
        connection.exec_driver_sql("UPDATE earnings SET handling = 0")
    assert [(found.check, found.subject) for found in findings(api)] == [("earnings", made["id"])]
