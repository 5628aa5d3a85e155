"""Written prices are changed where they are written, and only as they were shown."""

from engine.forecast.market import report
from tests.support.api import at, tables
from tests.support.ledgers import findings, set_day
from tests.support.quoting import PRODUCT, index, later, product, put

FLEX = {**PRODUCT, "class": "flex"}


def write(api, *prices):
    return api.planner.post("/v1/market/prices", json={"prices": list(prices)})


def rows(api, table, *columns):
    found = api.viewer.get(f"/v1/tables/{table}", params=PRODUCT).json()["items"]
    return {tuple(row[name] for name in columns) for row in found}


def test_a_demand_rate_brought_to_the_market_is_no_longer_left_behind(api):
    put(api, "market", *index((-14, 100), (0, 130)))
    shown = product(api)
    assert (shown["left_behind"], shown["written_in"], shown["containers"]) == (True, "demand", 30)
    assert write(api, {**PRODUCT, "rate": 2600, "list_price": 2000}).json() == {"written": 1, "removed": 0}
    shown = product(api)
    assert (shown["left_behind"], shown["list_price"], shown["market_rate"]) == (False, 2600, 2600)
    assert rows(api, "demand", "containers", "rate") == {(30, 2600)}
    assert not rows(api, "tariff") and not findings(api)


def test_this_weeks_own_demand_row_is_the_one_changed(api):
    api.load(demand=[*tables()["demand"], {**PRODUCT, "week": "2027-01-06", "containers": 9, "rate": 2100}])
    assert write(api, {**PRODUCT, "rate": 2200}).is_success
    assert rows(api, "demand", "containers", "rate") == {(30, 2000), (9, 2200)}


def test_a_tariff_keeps_its_past_its_end_and_the_rows_around_it(api):
    periods = [(-30, None, 1900), (-7, 20, 1500), (10, 12, 1700)]
    put(
        api,
        "tariff",
        *({**PRODUCT, "valid_from": at(a), "valid_to": b and at(b), "rate": r} for a, b, r in periods),
    )
    assert (product(api)["written_in"], product(api)["price_beneath"]) == ("tariff", 1900)
    for rate in (1800, 1850):  # the second replaces a row that starts at this very moment
        assert write(api, {**PRODUCT, "rate": rate}).is_success
    assert [api.decide(rate=None, ready=at(day))["freight"] for day in (7, 11, 14, 21)] == [
        1850,
        1700,
        1850,
        1900,
    ]
    assert (at(-7), at(0), 1500) in rows(api, "tariff", "valid_from", "valid_to", "rate")
    assert write(api, {**PRODUCT, "rate": None}).json() == {"written": 0, "removed": 1}
    assert (product(api)["list_price"], product(api)["price_beneath"]) == (1900, 2000)
    with later(api, 1) as tomorrow:
        assert write(tomorrow, {**PRODUCT, "rate": None}).is_success
        assert (product(tomorrow)["list_price"], product(tomorrow)["written_in"]) == (2000, "demand")


def test_a_price_in_another_currency_stays_in_it(api):
    api.load(
        currencies=[{"currency": "EUR", "rate": 1.25, "date": at(-30)}],
        tariff=[{**PRODUCT, "valid_from": at(0), "rate": 1000, "currency": "EUR"}],
    )
    assert write(api, {**PRODUCT, "rate": 2000, "list_price": 1250}).is_success
    assert rows(api, "tariff", "rate", "currency") == {(1600, "EUR")}


def test_one_refused_price_leaves_them_all(api):
    before, good = api.dump(), {**FLEX, "rate": 1600}
    for line, status, code in (
        ({**PRODUCT, "rate": 2600, "list_price": 1999}, 409, "price_changed"),
        ({**PRODUCT, "rate": None}, 409, "price_needed"),
        ({**PRODUCT, "equipment": "22G1", "rate": 900}, 409, "price_not_written"),
        (good, 422, "invalid_request"),
    ):
        refused = write(api, good, line)
        assert (refused.status_code, refused.json()["code"]) == (status, code)
        assert refused.json()["field"].startswith("prices.1")
    assert api.dump() == before


def test_the_largest_lanes_are_by_freight_or_by_the_money_left_behind(api):
    def origins(**query):
        return [lane["origin"] for lane in api.viewer.get("/v1/market", params=query).json()["items"]]

    assert origins(largest=2) == ["CNSHA", "USLAX"]  # 90,000 and 8,000 a week, before 7,800
    put(api, "market", *index((-14, 100), (0, 112)), *index((-14, 100), (0, 40), origin="VNSGN"))
    assert origins(largest=2) == ["CNSHA", "USLAX"]
    assert origins(largest=2, left_behind=True) == ["CNSHA", "VNSGN"]  # 10,800 and 4,680, before 960
    assert origins(largest=1, destination="CNSHA") == ["USLAX"]
    assert api.viewer.get("/v1/market?largest=3").json() == api.viewer.get("/v1/market").json()


def test_lanes_are_worked_out_once_and_again_after_any_change(api, monkeypatch):
    def listed():
        (lane,) = api.viewer.get("/v1/market", params={**PRODUCT, "largest": 1}).json()["items"]
        return lane["products"][0]["list_price"], lane["market_rate"]

    runs, lanes = [], report.lanes
    monkeypatch.setattr(report, "lanes", lambda *given: runs.append(1) or lanes(*given))
    put(api, "tariff", {**PRODUCT, "valid_from": at(-1), "valid_to": at(1), "rate": 1500})
    assert (listed(), listed(), len(runs)) == ((1500, 2000), (1500, 2000), 1)
    set_day(monkeypatch, 20 / 86400)  # within the same minute
    assert write(api, {**PRODUCT, "rate": 1700}).is_success
    assert listed() == (1700, 2000)
    put(api, "market", *index((-14, 100), (0, 130)))
    assert listed() == (1700, 2600)
    set_day(monkeypatch, 2)
    assert listed()[0] == 2000
