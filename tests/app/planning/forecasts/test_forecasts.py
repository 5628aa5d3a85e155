import csv
import io

import pytest

from app.core.jobs.worker import Worker
from app.core.snapshot.tables import read_own_tables, read_tables
from app.kit.times import iso
from app.operations.tables.service import load_path, load_rows
from app.planning.forecasts import service
from app.planning.plans.service import make_and_activate
from engine.base.clock import DAY, WEEK
from engine.carrier.tables import CargoClass, Demand, Tables
from tests.support.api import shipment, tables
from tests.support.carriers import NOW
from tests.support.forecasts import fit
from tests.support.histories import simulate
from tests.support.tries import read_requests

LANE = {"origin": "CNSHA", "destination": "USLAX", "equipment": "42G1", "class": "standard"}
PRODUCT = tuple(LANE.values())
TRUTH = Tables(
    classes=(CargoClass("standard", lead_days=9, cancel_share=0.1, order_size=2),),
    demand=(Demand(*PRODUCT, 90, 2000), Demand("USLAX", "CNSHA", "42G1", "standard", 10, 800)),
)
HISTORY = [
    {
        **dict(zip(LANE, request.product, strict=True)),
        **{name: getattr(request, name) for name in ("containers", "outcome", "rate", "reference")},
        "requested": iso(request.requested),
        "ready": iso(request.ready),
        "customer": ("ACME", "=1+1")[number % 2],
    }
    for number, request in enumerate(simulate(TRUTH, NOW, 1, weeks=20, refused=0.2))
]


def network(api):
    return api.context.ledger.snapshot()[0].network


def requests(api, now=NOW):
    with api.context.database.read() as connection:
        return read_requests(connection, 0, now)


def test_a_carrier_with_history_and_no_demand_gets_a_plan_and_decisions(unplanned_api, tmp_path):
    api = unplanned_api
    api.load(demand=[])
    for name, rows in {**tables(), "history": HISTORY}.items():
        if name != "demand":
            with (tmp_path / f"{name}.csv").open("w", newline="") as file:
                writer = csv.DictWriter(file, list({column: 0 for row in rows for column in row}))
                writer.writeheader()
                writer.writerows(rows)
    load_path(api.context.ledger, tmp_path)
    plan = make_and_activate(api.context)
    assert plan["summary"]["forecast"] == api.viewer.get("/v1/forecasts/current").json()["id"]
    listed = api.decide(rate=None, ready="2027-02-08")
    assert (listed["freight"], listed["plan"]["basis"]) == (2000, "plan")
    # 90 containers a week want 50 slots, so cheap cargo must give way.
    assert api.decide(rate=1200, ready="2027-02-08")["reason"] == "below_floor"
    assert listed["economics"]["slot_cost"] > 500
    assert api.viewer.get("/v1/tables/demand").json()["items"] == []


def test_without_history_nothing_changes(api):
    api.book()
    assert "forecast" not in make_and_activate(api.context)["summary"]
    with api.context.database.read() as connection:
        assert read_tables(connection) == read_own_tables(connection)
    assert api.viewer.get("/v1/forecasts/current").json()["code"] == "no_forecast"


@pytest.mark.slow
def test_a_job_with_too_little_history_says_what_it_needs(api):
    asked = api.planner.post("/v1/forecasts")
    Worker(api.context.database, api.context.settings).run_next()
    error = api.viewer.get(asked.headers["location"]).json()["error"]
    assert error["code"] == "too_little_history"
    assert "30 requests over 28 days" in error["detail"]


def test_the_planners_figures_win(api):
    dated = {**LANE, "week": "2027-01-20", "containers": 7, "rate": 3000, "min_rate": 1500}
    api.load(demand=[dated, tables()["demand"][2]], history=HISTORY)
    fit(api)
    standard, prices = network(api).classes["standard"], network(api).prices
    assert (standard.cancel_share, standard.lead_days) == (0, pytest.approx(9, rel=0.1))
    assert prices.row(PRODUCT, NOW + 2 * WEEK).containers == 7
    for weeks in (3, 40):
        row = prices.row(PRODUCT, NOW + weeks * WEEK)
        assert (row.containers, row.rate, row.min_rate) == (pytest.approx(90, rel=0.15), 2000, 1500)
    assert list(prices.demand["USLAX", "CNSHA", "42G1", "standard"]) == [None]
    weeks = api.viewer.get("/v1/forecasts/current/demand", params=LANE).json()["items"][1:3]
    assert [(week["week"], week["source"], week["planner_containers"]) for week in weeks] == [
        ("2027-01-11", "forecast", None),
        ("2027-01-18", "planner", 7),
    ]
    load_rows(api.context.ledger, {"demand": [{**LANE, "containers": 0, "rate": 2500}]})
    assert network(api).prices.row(PRODUCT, NOW + 3 * WEEK).containers == 0


def test_a_history_without_rates_is_priced_by_the_tariff(api):
    tariff = [{**LANE, "valid_from": "2026-01-01", "rate": 2200}]
    api.load(demand=[], history=[{**row, "rate": None} for row in HISTORY], tariff=tariff)
    assert api.viewer.get(f"/v1/forecasts/{fit(api)}").json()["products_without_rate"] == 2
    assert {(row.origin, row.rate) for row in network(api).tables.demand} == {("CNSHA", 2200)}


def test_a_class_can_be_dropped_after_a_fit(api):
    api.load(demand=[], history=HISTORY)
    fit(api)
    api.load(demand=[], classes=[{"class": "flex"}])
    assert network(api).tables.demand == ()


def test_the_forecast_goes_with_its_history(api):
    api.load(demand=[], history=HISTORY)
    old = fit(api)
    api.load(demand=[], history=[])
    assert network(api).tables.demand
    service.refit(api.context, print)
    assert network(api).tables.demand == ()
    assert api.viewer.get(f"/v1/forecasts/{old}").json()["active"] is False


def test_a_failed_fit_leaves_the_last_forecast_and_still_plans(api, monkeypatch):
    api.load(history=HISTORY)
    good = fit(api)
    monkeypatch.setattr("engine.forecast.fit.fit_volume", lambda *_: 1 / 0)
    summary = make_and_activate(api.context)["summary"]
    assert summary["forecast"] == good
    assert "division by zero" in summary["forecast_error"]


def test_a_slow_fit_does_not_replace_a_later_one_and_old_ones_are_pruned(api, monkeypatch):
    api.load(history=HISTORY)
    monkeypatch.setattr(service, "FORECASTS_KEPT", 1)
    first, quick = fit(api), []

    def overtake(*_):
        if not quick:
            api.book()
            quick.append(fit(api))

    assert [service.refit(api.context, overtake)["forecast"]] == quick
    listed = api.viewer.get("/v1/forecasts").json()["items"]
    assert [each["active"] for each in listed] == [False, True]
    assert api.viewer.get(f"/v1/forecasts/{first}/demand").status_code == 404


def test_the_services_own_requests_count_once_refused_or_not(api):
    open_at_go_live = {**LANE, "reference": "OLD", "containers": 5, "rate": 900, "vessel": "BORA"}
    api.load(history=HISTORY, bookings=[{**open_at_go_live, "departure": "2027-01-13"}])
    before = api.viewer.get(f"/v1/forecasts/{fit(api)}/demand", params=LANE).json()["items"][1]
    for _ in range(3):
        assert api.book(4, rate=1, ready="2027-01-13")["status"] == "rejected"
    api.book(2, ready="2027-01-13", mode="record")
    assert [(each.containers, each.outcome) for each in requests(api) if each.live] == [
        *[(4, "rejected")] * 3,
        (2, "accepted"),
    ]
    latest = fit(api)
    after = api.viewer.get(f"/v1/forecasts/{latest}/demand", params=LANE).json()["items"][1]
    assert after["requested"] == before["requested"] + 6
    assert after["remaining"] > before["remaining"]
    assert api.viewer.get(f"/v1/forecasts/{latest}").json()["repeated_tries"] == 2


def test_quotes_tell_of_price_when_they_expire_and_a_booked_one_is_cargo_at_once(api):
    def quote(customer, containers):
        answer = api.planner.post("/v1/quotes", json=shipment(containers, rate=None, customer=customer))
        assert answer.status_code == 201, answer.text
        return answer.json()

    won, lost, _ = quote("Won", 2), quote("Lost", 3), quote("Too large", 900)
    assert api.book(2, rate=None, quote=won["id"])["status"] == "confirmed"
    cheapest = [min(offer["rates"][0] for offer in each["offers"]) for each in (won, lost)]
    at_once = {"Won": ("accepted", None), "Too large": ("rejected", None)}
    later = {**at_once, "Won": ("accepted", cheapest[0]), "Lost": ("lost", cheapest[1])}
    for now, expected in ((NOW, at_once), (NOW + 30 * DAY, later)):
        found = [(each.customer, (each.outcome, each.quoted)) for each in requests(api, now)]
        assert sorted(found) == sorted(expected.items())


def test_lost_rows_of_the_history_give_the_elasticity(api):
    rows = [
        {**HISTORY[0], **LANE, "requested": "2026-12-30", "reference": None, "customer": None}
        | {"rate": rate, "outcome": outcome}
        for rate, outcome, count in ((2000, "lost", 1), (2400, "lost", 60), (2400, "won", 60))
        for _ in range(count)
    ]
    api.load(history=HISTORY + rows)
    fit(api)
    # Nearly all buy at 2,000, and half at a fifth more.
    assert network(api).classes["standard"].elasticity == pytest.approx(0.693 / 0.2, rel=0.02)


def test_lists_page_filter_and_come_as_safe_csv(api):
    api.load(history=HISTORY)
    fit(api)
    for part, count in (("demand", 52), ("customers", 2)):
        path, paged, cursor = f"/v1/forecasts/current/{part}", [], {}
        whole = api.viewer.get(path).json()["items"]
        while cursor is not None:
            page = api.viewer.get(path, params={"limit": count // 3 or 1, **cursor}).json()
            paged, cursor = paged + page["items"], page["next"] and {"cursor": page["next"]}
        assert (paged, len(whole)) == (whole, count)
        rows = list(csv.DictReader(io.StringIO(api.viewer.get(path, params={"format": "csv"}).text)))
        assert (len(rows), set(rows[0])) == (count, set(whole[0]))
        assert api.viewer.get(path, params={"class": "flex"}).json()["items"] == []
        assert api.viewer.get(path, params={"clas": "flex"}).json()["field"] == "clas"
    assert rows[0]["customer"] == "'=1+1"
    assert "backtest.naive_error" in api.viewer.get("/v1/forecasts?format=csv").text


def test_only_planners_fit_and_agents_read_nothing(shared_api):
    assert shared_api.viewer.post("/v1/forecasts").status_code == 403
    assert shared_api.planner.post("/v1/forecasts", json={"weeks": 3}).json()["field"] == "weeks"
    for path in ("", "/current", "/current/demand", "/current/customers"):
        assert shared_api.agent.get(f"/v1/forecasts{path}").status_code == 403
