from datetime import date

from app.edge.demo.carrier import workbook
from app.operations.tables.service import load_rows
from app.planning.plans.service import make_and_activate
from tests.support.jobs import result_of


def test_the_examples_of_the_api_reference_work_on_the_demo_carrier(unplanned_api):
    api = unplanned_api
    load_rows(api.context.ledger, workbook(date(2027, 1, 4)), confirm=True)
    make_and_activate(api.context)
    schemas = api.anonymous.get("/openapi.json").json()["components"]["schemas"]
    shipment, batch, amendment = (
        schemas[name]["examples"][0] for name in ("Shipment", "Shipments", "Amendment")
    )
    assert api.planner.post("/v1/decisions/batch", json=batch).json()["items"][0]["decision"] == "accept"
    booked = api.planner.post("/v1/bookings", json=shipment)
    assert booked.json()["status"] == "confirmed"
    assert api.planner.patch(booked.headers["location"], json=amendment).json()["version"] == 2
    enquiry, terms, contract = (
        schemas[name]["examples"][0] for name in ("QuoteRequest", "ValuationRequest", "ContractRequest")
    )
    assert api.planner.post("/v1/quotes", json=enquiry).json()["offers"]
    assert result_of(api, api.planner.post("/v1/contracts/valuations", json=terms))["break_even_rate"] > 0
    assert api.planner.post("/v1/contracts", json=contract).json()["status"] == "active"
    source = {"source": {"services": ["TPX"], "max_change": 0.2}}
    assert result_of(api, api.planner.put("/v1/policies/tariff/tpx", json=source))["version"] == 1
