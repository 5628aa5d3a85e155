"""The `costs` table, from the file to the answers."""

import csv

import pytest

from app.core.snapshot.tables import from_path, to_engine
from app.edge.audit.checks import audit
from app.workbook.faults import WorkbookError
from engine.carrier.network import Network
from engine.carrier.orders import Line, Order
from engine.desk.desk import Desk
from engine.plan.make import make_plan
from engine.plan.options import PlanOptions
from engine.plan.scenario import Scenario
from tests.support.results import post, results
from tests.support.workbooks import SMALL, as_zip, at, faults_of, read, shared_workbook

HEADER = "location,equipment,handling_cost,lease_cost\n"
SIZES = {"20": ["20DV"], "40": ["40DV", "40HC"], "RF": ["20RF", "40RH"]}


@pytest.mark.parametrize(
    ("rows", "column", "code"),
    [
        ("DEHAM,,200,\n,45R1,300,", "equipment", "tied_rows"),
        (",,200,\n,,300,", "location", "duplicate_key"),
        ("DEHAM,,200,\nNOOSL,,300,", "location", "unknown_location"),
        ("DEHAM,,200,\nSEGOT,,-1,", "handling_cost", "out_of_range"),
    ],
)
def test_a_fault_names_its_cell(rows, column, code):
    assert faults_of(as_zip({**SMALL, "costs": HEADER + rows})) == [("costs", 3, column, code)]


def test_a_file_with_no_header_is_told_which_columns_to_name():
    with pytest.raises(WorkbookError, match="Start with a row naming location, equipment"):
        read(as_zip({**SMALL, "costs": "DEHAM,45R1,200"}))


def test_rows_that_give_different_columns_do_not_tie():
    tables, _ = read(as_zip({**SMALL, "costs": HEADER + "DEHAM,,200,\n,40RH,,1500"}))
    depot = Network(to_engine(tables)).depots["DEHAM", "45R1"]
    assert (depot.handling_cost, depot.lease_cost) == (200, 1500)


def test_an_edit_reaches_decisions_orders_and_results_at_once(api):
    row = {"handling_cost": 260, "empty_handling_cost": 75, "lease_cost": 1400, "lease_limit": 3}
    assert api.planner.put(
        "/v1/tables/costs", json=[{"location": "CNSHA", "equipment": "40RH", **row}]
    ).is_success
    assert api.decide(equipment="42G1")["economics"]["handling_cost"] == 100 + 150
    booking = api.book(2, equipment="45R1")
    assert booking["economics"]["handling_cost"] == 2 * (260 + 150)
    lease = {"kind": "lease", "location": "CNSHA", "equipment": "45R1", "containers": 3}
    assert post(api, "/v1/supply-orders", lease)["cost"] == 3 * 1400
    assert api.planner.post("/v1/supply-orders", json=lease).json()["code"] == "over_lease_limit"
    assert post(api, "/v1/supply-orders", {**lease, "equipment": "42G1"})["cost"] == 3 * 900
    move = {"itinerary": booking["itinerary"]["id"], "equipment": "45R1", "containers": 4}
    assert post(api, "/v1/moves", move)["cost"] == 4 * (75 + 60)
    assert sum(item["handling"] for item in results(api, by="lane")["items"]) == 2 * (260 + 150)
    with api.context.database.read() as connection:
        assert not audit(connection).findings


@pytest.mark.slow
def test_short_sea_keeps_its_terminal_costs_by_size(tmp_path):
    with (shared_workbook("short-sea-raw") / "terminal_costs.csv").open(encoding="utf-8-sig") as file:
        terminals = list(csv.reader(file))[1:]
    for table in shared_workbook("short-sea").glob("*.csv"):
        (tmp_path / table.name).write_bytes(table.read_bytes())
    members = "".join(f"{size},{code}\n" for size, codes in SIZES.items() for code in codes)
    (tmp_path / "groups.csv").write_text("group,member\n" + members)
    header = "location,equipment,handling_cost,empty_handling_cost,holding_cost\n"
    (tmp_path / "costs.csv").write_text(header + "\n".join(",".join(row[:5]) for row in terminals))
    scenario = Scenario(from_path(tmp_path, now := at("2027-03-01")), now)
    network = scenario.network
    for port, size, *figures, _ in terminals:
        for code in network.terms.groups.members(size):
            depot = network.depots[port, code]
            assert [depot.handling_cost, depot.empty_handling_cost, depot.holding_cost] == [
                *map(float, figures)
            ]
    desk = Desk(scenario.position(), make_plan(scenario, PlanOptions(horizon_weeks=3)))
    orders = [
        Order("NLRTM", "NOOSL", at("2027-03-15"), [Line(code, 1, 10, 9000)])
        for code in ("22G1", "45G1", "45R1")
    ]
    handling = [decision.economics.handling_cost for decision in desk.decide_all(orders, now)]
    assert handling == [79 + 98, 105 + 130, 200 + 247]
