"""The `market` table moves quotes at once, in every process, and never a price that a planner wrote."""

import csv
import io

import pytest
from pytest import approx

import db.market
from app.cli import main
from app.planning.forecasts import service
from app.planning.plans.service import make_and_activate
from tests.support.api import at, open_api, shipment, tables
from tests.support.jobs import result_of, run_next
from tests.support.ledgers import findings
from tests.support.quoting import LANE, PRODUCT, events, index, later, markup, plan_jobs, price, product, put

UP_30 = index((-14, 100), (0, 130))
BACK = {"origin": "USLAX", "destination": "CNSHA"}


def news(api):
    return api.viewer.get("/v1/overview").json()["market"]


def test_the_next_quote_follows_an_edit_of_the_index_and_its_correction(api):
    assert markup(api) == approx(1000, abs=0.01)
    seq = api.viewer.get("/v1/status").json()["ledger_seq"]
    put(api, "market", *UP_30)
    assert api.viewer.get("/v1/status").json()["ledger_seq"] == seq + 1
    assert markup(api) == approx(1300, abs=0.01)
    put(api, "market", *index((0, 105)), method="PATCH")
    assert markup(api) == approx(1050, abs=0.01)
    assert api.decide(rate=None)["freight"] == 2000
    assert api.viewer.get("/v1/tables/demand").json()["items"][0]["rate"] == 2000
    assert not findings(api)


def test_a_dry_run_moves_nothing(api):
    assert api.planner.put("/v1/tables/market?dry_run=true", json=UP_30).status_code == 200
    assert (markup(api), plan_jobs(api)) == (approx(1000, abs=0.01), [])


def test_the_most_specific_series_moves_each_lane(api):
    put(api, "market", *UP_30, *index((-14, 7), (0, 5.6), **BACK))
    assert (product(api)["market_rate"], product(api, **BACK)["market_rate"]) == (2600, 640)


def test_an_index_that_comes_with_the_rates_is_already_in_them(unplanned_api):
    unplanned_api.load(demand=[])
    unplanned_api.load(market=UP_30)
    found = product(unplanned_api)
    assert (found["market_rate"], found["index_move_week"], found["move_since_plan"]) == (2000, 0.3, None)


def test_a_rate_written_anew_is_the_markets(api):
    put(api, "market", *UP_30)
    put(api, "demand", {**PRODUCT, "rate": 2500}, method="PATCH")
    assert markup(api) == approx(1250, abs=0.01)


def test_an_outlook_prices_later_cargo_and_becomes_the_market_on_its_date(api):
    put(api, "market", *index((-7, 100), (21, 120)))
    for days, wanted in ((7, 1000), (35, 1200)):
        refused = api.decide(rate=1, ready=at(days))
        assert refused["alternatives"][0]["rates"][0] - refused["economics"]["floor"] == approx(
            wanted, abs=0.01
        )
    assert (product(api)["market_rate"], plan_jobs(api)) == (2000, [])
    with later(api, 22) as then:
        refused = then.decide(rate=1, ready=at(35))  # which writes nothing
        assert not events(then)
        assert refused["alternatives"][0]["rates"] == [price(then)]
        assert markup(then) == approx(1200, abs=0.01)
        found = product(then)
        assert (found["market_rate"], found["move_week"], found["move_since_plan"]) == (2400, 0.2, 0.2)
        assert (len(events(then)), plan_jobs(then)) == (1, ["queued"])


def test_a_running_process_sees_the_date_of_a_row_come(api, monkeypatch):
    put(api, "market", *index((-7, 100), (2, 120)))
    api.decide()
    with later(api, 3) as then:
        wanted = then.decide(rate=1, ready=at(35))
        monkeypatch.setattr(type(api.context.settings), "now", lambda _: then.context.settings.fixed_now)
        assert api.decide(rate=1, ready=at(35)) == wanted
        assert api.context.ledger._reader._mirror.market.rates.rates.max() == approx(1.2 * 2600)
        assert api.viewer.get("/v1/overview").json()["market"]["move_since_plan"] == 0.2


def test_every_process_and_every_kind_of_answer_has_one_price(api):
    asked = shipment(rate=1, ready=at(35))

    def prices(each):
        batch = each.planner.post("/v1/decisions/batch", json={"requests": [asked]}).json()["items"][0]
        answers = (batch, each.decide(rate=1, ready=at(35)), each.book(rate=1, ready=at(35)))
        return {price(each), *(answer["alternatives"][0]["rates"][0] for answer in answers)}

    with open_api(api.url, api.keys) as other:
        (before,) = prices(other)
        put(api, "market", *UP_30)
        (after,) = prices(api) | prices(other)
    with open_api(api.url, api.keys) as restarted:
        assert prices(restarted) == {after}
    assert after >= before + 300


def test_a_large_move_queues_one_plan_which_settles_it(api):
    put(api, "market", *index((-14, 100), (0, 109)))
    assert (plan_jobs(api), news(api)["moved"], news(api)["move_since_plan"]) == ([], False, 0.09)
    for value in (110, 130):
        put(api, "market", *index((0, value)), method="PATCH")
        assert plan_jobs(api) == ["queued"]
    assert (news(api)["moved"], news(api)["planning"], news(api)["move_size"]) == (True, True, 0.3)
    margin = api.viewer.get("/v1/plans/current").json()["summary"]["expected_margin"]
    run_next(api)
    assert api.viewer.get("/v1/plans/current").json()["summary"]["expected_margin"] != margin
    assert markup(api) == approx(1300, abs=0.01)
    assert (plan_jobs(api), news(api)["moved"], news(api)["move_size"]) == (["succeeded"], False, 0)


def test_the_move_is_weighted_by_volume_and_ups_do_not_cancel_downs(api):
    put(api, "market", *index((-14, 100), (0, 200), origin="VNSGN"))
    assert (news(api)["move_size"], plan_jobs(api)) == (approx(3 / 63, abs=1e-4), [])
    put(api, "market", *index((-14, 100), (0, 93), origin="CNSHA"), method="PATCH")
    assert news(api)["move_since_plan"] == approx((3 - 0.07 * 50) / 63, abs=1e-4)
    assert plan_jobs(api) == ["queued"]


def test_a_plan_that_a_planner_went_back_to_is_not_replaced(api):
    first = api.viewer.get("/v1/plans/current").json()["id"]
    make_and_activate(api.context)
    api.planner.post(f"/v1/plans/{first}/activate").raise_for_status()
    put(api, "market", *UP_30)
    assert (plan_jobs(api), news(api)["moved"]) == ([], True)


def test_an_edit_during_a_fit_is_kept(api):
    from engine.forecast import fit

    fit_all = fit.fit_all

    def overtaken(*arguments):
        put(api, "market", *index((0, 150)), method="PATCH")
        return fit_all(*arguments)

    put(api, "market", *UP_30)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fit, "fit_all", overtaken)
        service.refit(api.context, print)
    assert product(api)["market_rate"] == 3000


def test_written_prices_stay_and_are_named_when_left_behind(api):
    put(api, "tariff", {**PRODUCT, "valid_from": at(-1), "rate": 2300})
    assert (product(api)["left_behind"], news(api)["left_behind"]) == (False, [])
    assert price(api) >= 2300
    put(api, "market", *index((-14, 100), (0, 115)))
    assert [(each["class"], each["list_price"]) for each in news(api)["left_behind"]] == [
        ("flex", 1500),
        ("standard", 800),
        ("standard", 2600),
    ]
    put(api, "market", *index((0, 50)), method="PATCH")
    make_and_activate(api.context)
    found = product(api)
    assert (found["market_rate"], found["list_price"], found["gap"]) == (1000, 2300, -0.5652)
    assert found["written"] and found["left_behind"]
    assert (price(api), api.decide(rate=None)["freight"]) == (2300, 2300)


def test_a_tariff_set_apart_from_the_market_of_its_day_waits_until_the_market_moves_away(api):
    put(api, "market", *UP_30, *index((9, 110)))
    with later(api, 3.5) as then:
        put(then, "tariff", {**PRODUCT, "valid_from": at(3.5), "rate": 3200})
        found = product(then)
        assert (found["market_rate"], found["list_price"], found["left_behind"]) == (2600, 3200, False)
    with later(api, 10) as then:
        found = product(then)
        assert (found["market_rate"], found["list_price"], found["left_behind"]) == (2200, 3200, True)


@pytest.mark.parametrize(("valid_from", "behind"), [(0, True), (7, False)])
def test_a_tariff_set_in_a_peak_is_left_behind_when_the_market_falls_back(api, valid_from, behind):
    """One that starts after the peak stands above the `demand` rate on purpose."""
    put(api, "market", *UP_30, *index((5, 100)))
    put(api, "tariff", {**PRODUCT, "valid_from": at(valid_from), "rate": 2600})
    with later(api, 8) as then:
        found = product(then)
        assert (found["market_rate"], found["list_price"], found["left_behind"]) == (2000, 2600, behind)
        assert news(then)["prices_left_behind"] == behind


def test_tariff_proposals_start_from_the_market(api):
    def proposed():
        proposal = result_of(api, api.planner.post("/v1/tariffs", json={"weeks": 2, "max_change": 0.9}))
        return api.viewer.get(f"/v1/tariffs/{proposal['tariff']}/rates").json()["items"][0]["rate"]

    before = proposed()
    put(api, "market", *index((-14, 100), (0, 108)))
    assert 1.03 < proposed() / before < 1.1


def test_an_unreadable_market_stops_nothing_and_is_replaced(api):
    put(api, "market", *UP_30)
    with api.context.database.write() as connection:
        connection.execute(db.market.market.update().values(blob=b"damaged"))
    with open_api(api.url, api.keys) as restarted:
        assert "cannot be read" in str(findings(restarted))
        assert markup(restarted) == approx(1000, abs=0.01)
        make_and_activate(restarted.context)
        assert not findings(restarted)
        put(restarted, "market", *index((0, 143)), method="PATCH")
        assert markup(restarted) == approx(1100, abs=0.01)


def test_the_audit_finds_a_market_that_no_event_announced(api):
    put(api, "market", *UP_30)
    with api.context.database.write() as connection:
        connection.execute(db.market.market.update().values(seq=9999))
    assert "the market's event is stored as 9999" in str(findings(api))


def test_a_backup_keeps_the_market(api, databases, tmp_path, monkeypatch):
    put(api, "market", *UP_30)
    url, path = databases.empty(), str(tmp_path / "backup.zip")
    for database, command in ((api.url, "backup"), (url, "restore")):
        monkeypatch.setenv("HEADHAUL_DATABASE_URL", database)
        assert main([command, path]) == 0
    with open_api(url, api.keys) as restored:
        assert restored.viewer.get("/v1/market").json() == api.viewer.get("/v1/market").json()
        assert (price(restored), findings(restored)) == (price(api), findings(api))


def test_the_list_needs_no_index_history_or_plan_and_pages_filters_and_is_csv(unplanned_api):
    def read(**query):
        return unplanned_api.viewer.get("/v1/market", params=query)

    lanes = read().json()["items"]
    assert [(lane["origin"], lane["market_rate"], lane["won_share"]) for lane in lanes] == [
        ("CNSHA", (30 * 2000 + 20 * 1500) / 50, None),
        ("USLAX", 800, None),
        ("VNSGN", 2600, None),
    ]
    first = read(limit=2).json()
    assert first["items"] + read(cursor=first["next"]).json()["items"] == lanes
    assert read(**LANE, **{"class": "flex"}).json()["items"][0]["market_rate"] == 1500
    assert read(left_behind=True).json()["items"] == []
    rows = list(csv.DictReader(io.StringIO(read(format="csv").text)))
    assert [float(row["list_price"]) for row in rows] == [1500, 2000, 800, 2600]
    rest = unplanned_api.viewer.get("/v1/market" + read(format="csv", limit=1).links["next"]["url"])
    assert next(csv.DictReader(io.StringIO(rest.text))) == rows[1]
    assert read(orign="CNSHA").json()["field"] == "orign"
    assert not events(unplanned_api)


def test_a_location_that_the_index_does_not_name_can_go(api):
    put(api, "market", *UP_30)
    kept = {name: [row for row in rows if "VNSGN" not in row.values()] for name, rows in tables().items()}
    api.load(**kept)
    assert [lane["origin"] for lane in api.viewer.get("/v1/market").json()["items"]] == ["CNSHA", "USLAX"]


def test_a_slip_beside_a_stored_value_gets_a_warning_and_later_edits_do_not(api):
    def warnings(*rows):
        return api.planner.patch("/v1/tables/market", json={"upsert": index(*rows)}).json()["warnings"]

    assert warnings((-14, 100), (0, 104)) == []
    assert [(w["code"], w["row"]) for w in warnings((-7, 1020))] == [("index_jump", 1)] * 2
    assert warnings((7, 110)) == []
