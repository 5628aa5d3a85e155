"""A simulated short-sea carrier's own rate sheet: base freight, THC and ETS in euros, and BAF in dollars."""

import csv
from collections import defaultdict
from decimal import Decimal

import pytest
from fastapi.testclient import TestClient

from app.core.keys.service import create_key
from app.edge.audit.checks import audit
from app.kit.settings import Settings
from app.planning.plans.service import make_and_activate
from app.server import create_app
from tests.support.api import bearer
from tests.support.workbooks import as_zip, shared_workbook

DOLLAR = Decimal("0.9137")
SINCE, READY = "2026-12-01", "2027-03-15"
ISO = {"20DV": "22G1", "40DV": "42G1", "40HC": "45G1", "40RH": "45R1"}


def read(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_short_sea_keeps_every_figure_of_its_rate_sheet(databases):
    sheet = defaultdict(dict)
    for row in read(shared_workbook("short-sea-raw") / "rates.csv"):
        sheet[row["POL"], row["POD"], row["Type"]][row["Charge"]] = row["Ccy"], Decimal(row["Amount"])
    assert sum(map(len, sheet.values())) == 480
    files = {path.stem: path.read_text("utf-8-sig") for path in shared_workbook("short-sea").glob("*.csv")}
    files["currencies"] = f"currency,date,rate\nUSD,{SINCE},{DOLLAR}"
    files["tariff"] = "origin,destination,equipment,class,valid_from,currency,rate\n"
    files["charges"] = "origin,destination,equipment,charge,valid_from,currency,amount,passed_on\n"
    for lane, items in sheet.items():
        for name, (currency, amount) in items.items():
            if name == "BAS":
                files["tariff"] += f"{','.join(lane)},spot,{SINCE},{currency},{amount}\n"
            else:
                files["charges"] += f"{','.join(lane)},{name},{SINCE},{currency},{amount},{name == 'ETS'}\n"

    app = create_app(
        Settings(database_url=databases.migrated(), fixed_now="2027-03-01T00:00Z", currency="EUR")
    )
    with TestClient(app) as client:
        context = app.state.context
        client.headers.update(bearer(create_key(context.ledger, "planner", "planner", None)))
        loaded = client.post(
            "/v1/imports", content=as_zip(files), headers={"Content-Type": "application/zip"}
        )
        assert loaded.is_success, loaded.text
        make_and_activate(context)
        for currency in ("EUR", "USD"):
            requests = [
                {"origin": origin, "destination": destination, "ready": READY, "class": "spot"}
                | {"currency": currency, "cargo": [{"equipment": ISO[box], "containers": 3}]}
                for origin, destination, box in sheet
            ]
            response = client.post("/v1/decisions/batch", json={"requests": requests})
            assert response.is_success, response.text
            answers = response.json()["items"]
            for items, answer in zip(sheet.values(), answers, strict=True):
                shown = {
                    item["charge"].replace("base_freight", "BAS"): (item["currency"], item["unit_price"])
                    for item in answer["charges"]
                }
                assert shown == items
                worth = {"EUR": 1, "USD": DOLLAR}
                each = (round(amount * worth[code] / worth[currency], 2) for code, amount in items.values())
                assert Decimal(repr(answer["freight"])) == 3 * sum(each)
        booking = client.post("/v1/bookings", json=requests[0]).json()
        assert (booking["status"], booking["charges"]) == ("confirmed", answers[0]["charges"])
        with context.database.read() as connection:
            assert not audit(connection).findings
