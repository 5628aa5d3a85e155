"""Loading against a live ledger: what is stored, and what happens to bookings."""

from decimal import Decimal

import pytest
from sqlalchemy import select

import db.bookings
import db.supply
from app.cli import main
from app.core.snapshot.tables import from_path, read_tables
from app.empties.supply import service as supply
from app.empties.supply.schemas import SupplyRequest
from app.kit.problems import Problem
from app.operations.tables import service
from app.operations.tables.service import load_path, load_rows
from app.workbook.faults import WorkbookError
from app.workbook.spec import TABLES
from db import history, workbook
from engine.base.clock import DAY
from tests.support.workbooks import NOW, SMALL, as_zip, at, records, shared_workbook

B1_CALL = "Aurora-DEHAM-20270119"


def stored(ledger, name):
    with ledger.database.read() as connection:
        return workbook.read_rows(connection, name)


def bookings(ledger):
    with ledger.database.read() as connection:
        return {row["reference"]: row for row in connection.execute(select(db.bookings.bookings)).mappings()}


def booked_teu(ledger):
    position, _ = ledger.snapshot()
    return {
        call.call: teu for call, teu in zip(position.network.calls, position.booked[:, 0], strict=True) if teu
    }


def schedule():
    return records("schedule")["schedule"]


def go_live(ledger, **columns):
    return load_rows(
        ledger, {"bookings": [{**records("bookings")["bookings"][0], "reference": "B2", **columns}]}
    )


def test_the_database_has_the_columns_of_the_workbook():
    types = {"money": "Money", "number": "Double", "share": "Double", "flag": "Boolean"}
    types |= dict.fromkeys(("integer", "time", "until", "week"), "BigInteger")
    assert set(history.COLUMNS) == TABLES["history"].by_name.keys()
    for name, table in ((name, table) for name, table in TABLES.items() if name != "history"):
        found = {column.name: type(column.type).__name__ for column in workbook.tables[name].c}
        assert found == {"id": "Integer", **{c.name: types.get(c.kind, "Text") for c in table.columns}}


@pytest.mark.parametrize("name", ["baltic", "pacific", "europe-asia"])
@pytest.mark.slow
def test_real_networks_are_stored_as_they_are_read(client, name):
    path, ledger = shared_workbook(name), client.app.state.context.ledger
    report = load_path(ledger, path)
    assert {table: counts["rows"] for table, counts in report["tables"].items()} == {
        file.stem: len(file.read_text(encoding="utf-8").splitlines()) - 1 for file in path.glob("*.csv")
    }
    with ledger.database.read() as connection:
        assert read_tables(connection) == from_path(path, NOW)


def test_money_is_exact_and_blanks_stay_blank(ledger):
    assert [row["rate"] for row in stored(ledger, "demand")] == [1860, Decimal("1999.99"), 950]
    assert [row["lease_cost"] for row in stored(ledger, "locations")] == [1200, None, None]


def test_only_a_changed_count_is_dated_anew(ledger, clock):
    clock.now, seq, stock = NOW + DAY, ledger.snapshot()[1], records("stock")
    load_rows(ledger, records())
    assert (stored(ledger, "stock")[0]["counted_at"], ledger.snapshot()[1]) == (NOW, seq)
    stock["stock"][0]["empty"] = 1400
    load_rows(ledger, stock)
    assert stored(ledger, "stock")[0]["counted_at"] == NOW + DAY


def test_absent_optional_tables_stay(ledger, tmp_path):
    (tmp_path / "book.zip").write_bytes(
        as_zip({name: SMALL[name] for name in SMALL if TABLES[name].required})
    )
    assert "tariff" not in load_path(ledger, tmp_path / "book.zip")["tables"]
    assert len(stored(ledger, "tariff")) == len(stored(ledger, "history")) == 1


def test_the_order_of_classes_is_kept(ledger):
    load_rows(ledger, {"classes": records("classes")["classes"][::-1]})
    assert [row["class"] for row in stored(ledger, "classes")] == ["saver", "standard"]


def test_a_load_is_checked_again_if_another_gets_in_first(ledger, monkeypatch):
    load_rows(ledger, {"vessels": [*records("vessels")["vessels"], {"vessel": "Cleo", "teu": 9}]})
    write_sync = ledger.write_sync

    def overtaken(*arguments):
        monkeypatch.setattr(ledger, "write_sync", write_sync)
        load_rows(ledger, records("vessels"))
        return write_sync(*arguments)

    monkeypatch.setattr(ledger, "write_sync", overtaken)
    with pytest.raises(WorkbookError, match="The vessel 'Cleo' is not known"):
        load_rows(ledger, {"schedule": [*schedule(), {**schedule()[0], "vessel": "Cleo"}]})


def test_a_failure_after_the_first_table_is_written_stores_nothing(ledger, monkeypatch):
    monkeypatch.setattr(service.golive, "enter", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        load_rows(ledger, {"tariff": [], "bookings": []})
    assert len(stored(ledger, "tariff")) == 1


def test_retiming_keeps_a_booking_on_its_call(ledger):
    rows = schedule()
    rows[4].update(arrival="2027-01-24T07:00", departure="2027-01-24T19:00")
    rows[5].update(arrival="2027-01-26T07:00", departure="2027-01-26T19:00")
    assert load_rows(ledger, {"schedule": rows})["tables"]["schedule"]["changed"] == 2
    assert booked_teu(ledger) == {B1_CALL: 6}
    network = ledger.snapshot()[0].network
    assert network.itinerary(bookings(ledger)["B1"]["itinerary"]).departure == at("2027-01-24T18:00")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda rows: rows.pop(4), "is removed"),
        (lambda rows: rows[4].update(call=B1_CALL, location="FIHEL"), "is moved to Helsinki"),
        (lambda rows: rows[4].update(call=B1_CALL, vessel="Birka"), "no longer on one vessel"),
        (lambda rows: rows[4].update(arrival="2027-01-22", departure="2027-01-23"), "now comes before"),
    ],
)
def test_breaking_a_booking_needs_confirmation(ledger, change, cause):
    change(rows := schedule())
    with pytest.raises(Problem) as refusal:
        load_rows(ledger, {"schedule": rows})
    (listed,) = refusal.value.extra["bookings"]
    assert (refusal.value.status, listed["id"], listed["reference"]) == (
        409,
        bookings(ledger)["B1"]["id"],
        "B1",
    )
    assert cause in listed["cause"]
    assert load_rows(ledger, {"schedule": rows}, dry_run=True)["disrupted"] == [listed]
    assert (bookings(ledger)["B1"]["status"], booked_teu(ledger)) == ("confirmed", {B1_CALL: 6})
    assert load_rows(ledger, {"schedule": rows}, confirm=True)["disrupted"] == [listed]
    assert (bookings(ledger)["B1"]["status"], booked_teu(ledger)) == ("disrupted", {})


def test_removing_what_is_held_needs_confirmation(ledger):
    go_live(ledger, equipment="22U1")
    load_rows(ledger, {"locations": [{**row, "lease_cost": 9} for row in records("locations")["locations"]]})
    lease = SupplyRequest(
        kind="lease", location="FIHEL", equipment="22U1", containers=5, available="2027-01-06"
    )
    order_id = ledger.write_sync(lambda txn: supply.order(txn, lease))["id"]
    with pytest.raises(Problem) as refusal:
        load_rows(ledger, {"equipment": []})
    assert [held["kind"] for held in refusal.value.extra["bookings"]] == ["booking", "supply"]
    without = {name: [r for r in rows if "FIHEL" not in r.values()] for name, rows in records().items()}
    assert load_rows(ledger, without, confirm=True)["disrupted"][0]["cause"] == "location FIHEL is removed"
    assert ledger.write_sync(lambda txn: txn.holds_of(order_id)) == []
    assert ledger.write_sync(lambda txn: db.supply.get(txn.connection, order_id))["status"] == "disrupted"


def test_a_rolling_schedule_just_loads_and_boxes_still_come_back(ledger, clock):
    clock.now = at("2027-01-22")
    later = [{**row, "arrival": "2027-02-01", "departure": "2027-02-02"} for row in schedule()[6:7]]
    report = load_rows(
        ledger, {"schedule": later, "vessels": records("vessels")["vessels"][1:], "rotations": []}
    )
    assert (report["tables"]["schedule"]["kept"], report["tables"]["vessels"]["kept"]) == (2, 1)
    assert (bookings(ledger)["B1"]["status"], len(stored(ledger, "schedule"))) == ("confirmed", 3)
    position, _ = ledger.snapshot()
    assert [position.committed(port, "42G1", clock.now) for port in ("DEHAM", "SEGOT")] == [1497, 3]


def test_a_missed_connection_is_listed_and_stays_booked(ledger):
    go_live(ledger, destination="FIHEL", departure="2027-01-05")
    assert booked_teu(ledger) == {"Aurora-DEHAM-20270105": 6, "Birka-SEGOT-20270108": 6, B1_CALL: 6}
    rows = schedule()
    for arrival, missed in (("07:00", []), ("07:01", ["B2"])):  # Göteborg needs 12 hours before 19:00
        rows[1].update(arrival=f"2027-01-08T{arrival}", departure="2027-01-08T20:00")
        report = load_rows(ledger, {"schedule": rows})
        assert [held["reference"] for held in report["missed_connections"]] == missed
    assert bookings(ledger)["B2"]["status"] == "confirmed"


def test_go_live_enters_a_booking_once_and_without_a_plan(ledger):
    booking = bookings(ledger)["B1"]
    assert (booking["status"], booking["version"], booking["freight"]) == ("confirmed", 1, Decimal("5100.3"))
    position, _ = ledger.snapshot()
    # Three boxes of 3.8 t, with the lane's usual 14 t in each.
    assert position.booked[position.network.call_index[B1_CALL]].tolist() == pytest.approx([6, 53.4, 0])
    report = go_live(ledger, reference="B1", containers=4)
    assert (report["bookings_entered"], report["warnings"][0]["code"]) == (0, "already_booked")
    assert booked_teu(ledger) == {B1_CALL: 6}


def test_go_live_takes_the_usual_weight_of_the_week_in_which_it_sails(ledger):
    demand = records("demand")["demand"]
    usual = {"origin": "DEHAM", "destination": "SEGOT", "equipment": "42G1", "class": "standard"}
    heavy = {**usual, "week": "2027-01-18", "containers": 10, "rate": 1860, "weight_t": 25}
    load_rows(ledger, {"demand": [*demand, heavy]})
    go_live(ledger)
    assert [line["weight_t"] for line in bookings(ledger)["B2"]["cargo"]] == [25]
    position, _ = ledger.snapshot()
    # B1 came before the dated row, at 14 t. Each has three boxes of 3.8 t.
    assert position.booked[position.network.call_index[B1_CALL], 1] == pytest.approx(3 * 17.8 + 3 * 28.8)


def test_go_live_takes_more_than_fits_and_says_so(ledger):
    report = go_live(ledger, containers=600, itinerary=f"{B1_CALL}:Aurora-SEGOT-20270121")
    assert (booked_teu(ledger), report["warnings"][0]["code"]) == ({B1_CALL: 1206}, "overbooked")


def test_boxes_at_sea_come_back_and_are_not_taken_from_the_count_again(client, clock):
    clock.now, ledger = at("2027-01-20"), client.app.state.context.ledger
    load_rows(ledger, records())
    position, _ = ledger.snapshot()
    assert [position.committed(port, "42G1", at("2027-01-22")) for port in ("DEHAM", "SEGOT")] == [1500, 3]


def test_go_live_refuses_what_cannot_sail(ledger):
    for columns, code in [
        ({"departure": "2027-02-19"}, "unknown_sailing"),
        ({"vessel": "Birka"}, "unknown_sailing"),
        ({"destination": "FIHEL"}, "no_route"),
        ({"itinerary": "Birka-SEGOT-20270108:Birka-FIHEL-20270110"}, "unknown_itinerary"),
        ({"rate": 10**9, "containers": 1000}, "out_of_range"),
    ]:
        with pytest.raises(WorkbookError) as refusal:
            go_live(ledger, **columns)
        assert [(fault.row, fault.code) for fault in refusal.value.faults] == [(1, code)]
    assert list(bookings(ledger)) == [row["reference"] for row in stored(ledger, "bookings")] == ["B1"]


def test_the_command(databases, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("HEADHAUL_DATABASE_URL", databases.empty())
    monkeypatch.setenv("HEADHAUL_NOW", "2027-01-04")

    def load(path, *options):
        status = main(["load", str(tmp_path / path), *options])
        printed = capsys.readouterr()
        return status, printed.err if status else printed.out

    for name, text in SMALL.items():
        (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
    assert load(".", "--dry-run")[1].endswith("Dry run: nothing was changed.\n")
    assert load(".")[1].endswith("Bookings entered in the ledger: 1\nLoaded.\n")
    status, printed = load("nowhere")
    assert status == 1 and "No such file" in printed
    (tmp_path / "schedule.csv").write_text("\n".join(SMALL["schedule"].splitlines()[:5]))
    status, printed = load("schedule.csv")
    assert status == 1 and "--confirm" in printed
    assert "(B1): Aurora's call at Hamburg on 19 Jan 2027 is removed" in printed
    assert "Disrupted:" in load("schedule.csv", "--confirm")[1]
    (tmp_path / "stock.csv").write_text("location,equipment,empty\nDEHAM,42G1,many\nXXXXX,42G1,1")
    status, printed = load(".")
    assert (
        status == 1 and "stock, row 2, column empty" in printed and "stock, row 3, column location" in printed
    )
