"""What plans, forecasts, replays, loads and backups make of a contract."""

from contextlib import closing

import pytest

import db.contracts
import db.plans
from app.edge.backup.archive import back_up, restore
from app.planning.plans.service import make_and_activate
from db.database import Database
from tests.support.api import at, open_api
from tests.support.jobs import result_of
from tests.support.ranges import LANES, book, findings, left, move_clock, request, shown, sign, tables


def expected_teu(api, leg):
    return api.viewer.get(f"/v1/legs/{leg}").json()["expected"]["teu"]


def floor(api, week):
    return api.planner.post("/v1/decisions", json=request(week=week)).json()["economics"]["floor"]


def spot_containers(api, day):
    prices = api.context.ledger.snapshot()[0].network.prices
    time = api.context.now() + day * 86_400
    return sum(prices.row((*lane, "42G1", "standard"), time).containers for lane in LANES)


def test_the_plan_follows_the_use_that_it_sees_and_the_allotment_stays_whole(ranged):
    contract = sign(ranged, weeks=7)
    make_and_activate(ranged.context)
    assert expected_teu(ranged, "NGB-6") == 20
    for week in (1, 2, 3):
        book(ranged, 2, week=week, contract=contract)
    move_clock(ranged, 22)
    twin = floor(ranged, 6)
    make_and_activate(ranged.context)
    # Three weeks at the 100% of signing, and three at 20%.
    assert shown(ranged, contract)["progress"]["utilisation"] == 0.6
    assert expected_teu(ranged, "NGB-6") == pytest.approx(12) and floor(ranged, 6) < twin
    book(ranged, 4, week=6, contract=contract)
    assert expected_teu(ranged, "NGB-6") == pytest.approx(12, abs=0.01)
    assert book(ranged, 6, week=6, contract=contract)["status"] == "confirmed"
    assert expected_teu(ranged, "NGB-6") == pytest.approx(20) and not findings(ranged)


def test_space_that_is_expected_to_stay_unused_is_sold_as_spot_but_never_promised_twice(ranged):
    contract = sign(ranged, teu=40, utilisation=0.5, weeks=1)
    second = {**request(), "equipment": "42G1", "teu": 62, "weeks": 1, "rate": 1, "account": "zenith"}
    second = {name: value for name, value in second.items() if name not in ("cargo", "ready")}
    assert ranged.planner.post("/v1/contracts", json=second | {"start": at(7)}).status_code == 409
    assert [book(ranged, n, rate=20_000)["reason"] for n in (41, 40)] == ["no_space", None]
    assert book(ranged, 20, contract=contract)["status"] == "confirmed"


def test_cargo_that_the_demand_table_includes_is_counted_once(ranged):
    def planned_containers():
        make_and_activate(ranged.context)
        with ranged.context.database.read() as connection:
            weeks = connection.scalar(
                db.plans.plans.select()
                .with_only_columns(db.plans.plans.c.expected)
                .where(db.plans.plans.c.id == db.plans.active_id(connection))
            )
        return weeks[5][1]

    ranged.load(**tables() | {"vessels": [row | {"teu": 400} for row in tables()["vessels"]]})
    spot = planned_containers()
    contract = sign(ranged, equipment="42G1", weeks=8, utilisation=0.8)
    assert planned_containers() == pytest.approx(spot + 8, abs=0.1)
    ranged.planner.patch(f"/v1/contracts/{contract}", json={"in_demand": True})
    assert [spot_containers(ranged, day) for day in (1, 8, 64)] == pytest.approx([48, 40, 48])
    assert planned_containers() == pytest.approx(spot * 40 / 48 + 8, abs=0.1)
    ranged.planner.post(f"/v1/contracts/{contract}/end")
    assert spot_containers(ranged, 8) == 48


def test_the_forecast_leaves_out_the_past_cargo_that_is_now_on_contract(ranged):
    history = [
        {"origin": a, "destination": b, "equipment": "42G1", "class": "standard", "containers": 3}
        | {"requested": at(-7 * week - 3 - n), "ready": at(-7 * week + n), "outcome": "accepted"}
        | {"rate": 2000, "customer": ("Alder", "Birch")[n % 2], "reference": f"{a}{b}{week}-{n}"}
        for a, b in LANES
        for week in range(0, 20)
        for n in range(4)
        if -7 * week - 3 - n < 0
    ]
    ranged.load(**tables() | {"demand": [], "history": history})
    make_and_activate(ranged.context)
    before = spot_containers(ranged, 30)
    sign(ranged, equipment="42G1", teu=24, customer="Alder")
    make_and_activate(ranged.context)
    assert spot_containers(ranged, 30) == pytest.approx(before * 36 / 48, rel=0.05)


@pytest.mark.slow
def test_a_replay_ships_each_contract_at_its_use_under_every_policy(ranged):
    ranged.load(**tables() | {"demand": [row | {"containers": 0.001} for row in tables()["demand"]]})
    sign(ranged, equipment="42G1", utilisation=0.6, rates=[{"valid_from": at(14), "rate": 1200}])
    asked = {"weeks": 3, "seeds": 1, "replan_days": 14, "policies": ["headhaul", "fcfs", "hindsight"]}
    result = result_of(ranged, ranged.planner.post("/v1/replays", json=asked | {"contracts": True}))
    # Two of its weeks lie in the replay.
    assert result["contract_containers"] == 12
    for policy in result["policies"].values():
        assert policy["money"]["freight"] == pytest.approx(6 * 1000 + 6 * 1200)
        assert policy["share_of_hindsight"] <= 1


@pytest.mark.parametrize(
    ("table", "kept", "kinds", "words"),
    [
        (
            "classes",
            [{"class": "standard"}],
            ["contract", "booking"],
            "'flex', in use by 1 contract and 1 booking",
        ),
        ("equipment", [], ["contract"], "'20XX', in use by 1 contract"),
    ],
)
def test_removing_what_a_contract_or_an_open_booking_uses_needs_confirming(ranged, table, kept, kinds, words):
    groups = [*tables()["groups"], {"group": "DRY", "member": "20XX"}]
    ranged.load(**tables() | {"groups": groups, "equipment": [{"code": "20XX", "teu": 1, "tare_t": 2}]})
    contract = sign(ranged, **{"class": "flex"})
    ranged.load(**tables())
    book(ranged, contract=contract)
    ranged.agent.post(f"/v1/bookings/{book(ranged, contract=contract)['id']}/cancel")
    before, path = ranged.dump(), f"/v1/tables/{table}"
    refused = ranged.planner.put(path, json={"items": kept}).json()
    assert (refused["code"], [user["kind"] for user in refused["bookings"]]) == ("bookings_affected", kinds)
    assert refused["confirmable"] is True and "`confirm`" in refused["hint"]
    assert words in refused["detail"] and ranged.dump() == before
    warnings = ranged.planner.put(f"{path}?confirm=true", json={"items": kept}).json()["warnings"]
    assert words in next(warning["detail"] for warning in warnings if warning["code"] == "in_use")
    ranged.planner.patch(f"/v1/contracts/{contract}", json={"class": "standard"})
    assert book(ranged, contract=contract)["status"] == "confirmed"
    assert left(ranged, contract) == [16, 20, 20] and not findings(ranged)


def test_a_restored_contract_matches_and_books_as_before(ranged, databases, tmp_path):
    rates = [{"origin": "CHINA", "equipment": "22G1", "rate": 600}]
    contract = sign(ranged, weeks=20, rates=rates, match=True, in_demand=True, utilisation=0.7)
    book(ranged, 3)
    back_up(ranged.context.database, tmp_path / "saved.zip", 0)
    with closing(Database(url := databases.empty())) as database:
        restore(database, tmp_path / "saved.zip", False)
    with open_api(url, ranged.keys) as restored:
        assert shown(restored, contract) == shown(ranged, contract)
        assert book(restored, 14, "22G1", LANES[3])["freight"] == 14 * 600
        assert left(restored, contract)[0] == 0 and not findings(restored)


def test_the_audit_finds_a_rate_or_a_quantity_that_was_tampered_with(ranged):
    contract = sign(ranged, weeks=1, rates=[{"equipment": "22G1", "rate": 600}])
    with ranged.context.database.write() as connection:
        stored = db.contracts.get(connection, contract)
        stored.clauses.rates[0] = (None, None, "22G1", None, 60.0)
        db.contracts.update(connection, stored)
        connection.execute(db.contracts.allotments.update().values(unused=99))
    assert {(found.check, found.detail.split()[0]) for found in findings(ranged)} == {
        ("clauses", "rates"),
        ("allotments", "unused"),
    }


def test_the_boxes_of_a_contract_are_expected_once_whether_booked_or_not(ranged):
    """Three weeks of 20 TEU. A third of it goes in each type, which makes 40 boxes."""

    def moved_west():
        position = ranged.context.ledger.snapshot()[0]
        network, change = position.network, position.expected_changes()
        west = [network.location_index[code] for code in ("USLAX", "USOAK")]
        assert change.sum() == pytest.approx(60_000)
        return sum(change[:, network.moment_location == place].sum() for place in west) - 30_000

    contract = sign(ranged)
    assert moved_west() == pytest.approx(40, abs=0.01)
    book(ranged, 3, week=1, contract=contract)
    assert moved_west() == pytest.approx(3 + 40 * 54 / 60, abs=0.01)
    move_clock(ranged, 12)
    assert moved_west() == pytest.approx(3 + 40 * 2 / 3, abs=0.01)
    assert findings(ranged) == []
