"""Every route, with who may call it and a request that succeeds on the carrier of `tests.support.trading`."""

import re
from typing import Any, NamedTuple

from app.edge.dcsa.booking_schemas import EXAMPLE as DCSA_EXAMPLE
from app.kit import csv_text
from tests.support.api import at, shipment, tables
from tests.support.trading import LEASE, MAPPING
from tests.support.workbooks import as_zip

PLANNER = frozenset({"planner"})
READERS = PLANNER | {"viewer"}
STAFF = READERS | {"system"}
BOOKERS = PLANNER | {"system", "agent"}
ANY_KEY = STAFF | {"agent"}
PUBLIC = ANY_KEY | {"anonymous"}


class Route(NamedTuple):
    """`names` fill the path. Each is the name of an id of the trading carrier, or stands for itself."""

    label: str
    roles: frozenset
    names: str = ""
    body: Any = None
    status: int = 200
    query: tuple = ()  # pairs of a required parameter and the name of its value

    @property
    def method(self):
        return self.label.split()[0]

    def path_parameters(self, ids):
        values = [ids.get(name, name) for name in self.names.split()]
        return dict(zip(re.findall(r"{(\w+)}", self.label), values, strict=True))

    def query_parameters(self, ids):
        return {parameter: ids.get(name, name) for parameter, name in self.query}

    def send(self, client, ids, **options):
        path = self.label.split()[1].format(**self.path_parameters(ids))
        body = {"content" if isinstance(self.body, bytes) else "json": self.body}
        return client.request(self.method, path, params=self.query_parameters(ids), **body, **options)


_TERMS = {"origin": "CNSHA", "destination": "USLAX", "equipment": "42G1", "containers": 2, "weeks": 2}
_MOVE = {"load_call": "LAX-1", "discharge_call": "SHA-3", "equipment": "42G1", "containers": 2}
_DCSA_BOOKING = {name: value for name, value in DCSA_EXAMPLE.items() if name != "serviceContractReference"}
_DCSA_CALL = {
    "transportCallReference": "SHA-8",
    "carrierImportVoyageNumber": "V6",
    "carrierExportVoyageNumber": "V8",
    "location": {"locationType": "UNLO", "UNLocationCode": "CNSHA"},
    "timestamps": [{"eventClassifierCode": "EST", "eventTypeCode": "DEPA", "eventDateTime": at(59)}],
}
_DCSA_VESSEL = {"vesselOperatorSMDGLinerCode": "HH", "isDummyVessel": True, "vesselName": "ALBA"}
_DCSA_SERVICE = {
    "carrierServiceName": "Pacific",
    "carrierServiceCode": "PACIFIC",
    "vesselSchedules": [{**_DCSA_VESSEL, "transportCalls": [_DCSA_CALL]}],
}
_STOCK = [{"location": "USLAX", "equipment": "22G1", "empty": 5}]
_EQUIPMENT = [{"code": "22U1", "teu": 1, "tare_t": 2.4}]
_WORKBOOK = as_zip({name: csv_text.write(rows, ()) for name, rows in tables().items()})
_ONE_POLICY = "/v1/policies/{model}/{name}"

# In an order in which all succeed on one database.
_NEW_PRICE = {"origin": "CNSHA", "destination": "USLAX", "equipment": "42G1", "class": "flex", "rate": 1600}
ROUTES = [
    Route("GET /healthz", PUBLIC),
    Route("GET /readyz", PUBLIC),
    Route("GET /metrics", PUBLIC),
    Route("GET /", PUBLIC),
    Route("GET /dashboard/{path}", PUBLIC, "index.html"),
    Route("GET /docs", PUBLIC),
    Route("GET /docs/static/{path}", PUBLIC, "start.js"),
    Route("GET /openapi.json", PUBLIC),
    Route("POST /v1/scenarios/{id}/apply", PLANNER, "scenario"),
    Route("GET /v1/roll-plans", STAFF),
    Route("GET /v1/roll-plans/{id}", STAFF, "roll_plan"),
    Route("POST /v1/roll-plans/{id}/apply", PLANNER, "roll_plan"),
    Route("POST /v1/disruptions", PLANNER, "", {"kind": "delay", "call": "SHA-1", "hours": 6}, 201),
    Route("GET /v1/disruptions", STAFF),
    Route("GET /v1/disruptions/waiting", STAFF),
    Route("POST /v1/roll-plans", PLANNER, "", {}, 201),
    Route("POST /v1/decisions", ANY_KEY, "", shipment()),
    Route("POST /v1/decisions/batch", ANY_KEY, "", {"requests": [shipment(), shipment(origin="NOWHERE")]}),
    Route("GET /v1/catalogue", ANY_KEY),
    Route("POST /v1/bookings", BOOKERS, "", shipment(), 201),
    Route("GET /v1/bookings", ANY_KEY),
    Route("PATCH /v1/bookings/{id}", BOOKERS, "booking", {"cargo": shipment(4)["cargo"]}),
    Route("GET /v1/bookings/{id}", ANY_KEY, "booking"),
    Route("GET /v1/bookings/{id}/actions", ANY_KEY, "booking"),
    Route("POST /v1/bookings/{id}/cancel", BOOKERS, "contract_booking"),
    Route("POST /v1/bookings/{id}/actuals", PLANNER | {"system"}, "flex_booking", {"kind": "no_show"}),
    Route("GET /v1/referrals", ANY_KEY),
    Route("GET /v1/referrals/{id}", ANY_KEY, "referral"),
    Route("GET /v1/referrals/{id}/approval", PLANNER, "referral"),
    Route("POST /v1/referrals/{id}/approve", PLANNER, "referral", {"note": "This once"}),
    Route("POST /v1/referrals/{id}/decline", PLANNER, "poor_referral", {"note": "Too cheap"}),
    Route("POST /v1/referrals/{id}/withdraw", BOOKERS, "spare_referral"),
    Route("POST /v1/quotes", BOOKERS, "", shipment(rate=None), 201),
    Route("GET /v1/quotes", ANY_KEY),
    Route("GET /v1/quotes/{id}", ANY_KEY, "quote"),
    Route("POST /v1/contracts/valuations", PLANNER, "", _TERMS, 202),
    Route("POST /v1/contracts", PLANNER, "", {**_TERMS, "rate": 3000, "account": "acme"}, 201),
    Route("GET /v1/contracts", ANY_KEY),
    Route("GET /v1/contracts/{id}", ANY_KEY, "contract"),
    Route("PATCH /v1/contracts/{id}", PLANNER, "contract", {"rate": 1100}),
    Route("POST /v1/contracts/{id}/end", PLANNER, "contract"),
    Route("POST /v1/tariffs", PLANNER, "", {"weeks": 2}, 202),
    Route("GET /v1/tariffs", READERS),
    Route("GET /v1/tariffs/{id}", READERS, "tariff"),
    Route("GET /v1/tariffs/{id}/rates", READERS, "tariff"),
    Route("GET /v1/tariffs/{id}/changes", READERS, "tariff"),
    Route("POST /v1/tariffs/{id}/publish", PLANNER, "tariff"),
    Route("GET /v1/market", READERS),
    Route("POST /v1/market/prices", PLANNER, "", {"prices": [_NEW_PRICE]}),
    Route("GET /v1/legs", STAFF),
    Route("GET /v1/legs/{id}", STAFF, "SHA-1"),
    Route("GET /v1/leg-weeks", STAFF),
    Route("GET /v1/overview", READERS),
    Route("GET /v1/work", READERS),
    Route("GET /v1/results", READERS),
    Route("GET /v1/results/pilot", READERS),
    Route("POST /v1/results/pilot", PLANNER, "", {"to": "2027-02-01"}, 202),
    Route("GET /v1/results/overrides", READERS),
    Route("GET /v1/status", ANY_KEY),
    Route("GET /v1/stock", STAFF),
    Route("GET /v1/stock/depots", STAFF),
    Route("GET /v1/stock/timings", STAFF),
    Route("GET /v1/order-book", STAFF),
    Route("GET /v1/order-book/options", STAFF, query=(("location", "USLAX"), ("equipment", "42G1"))),
    Route("POST /v1/planned-orders/previews", PLANNER),
    Route("GET /v1/moves", STAFF),
    Route("POST /v1/moves", PLANNER, "", _MOVE, 201),
    Route("POST /v1/moves/decisions", STAFF, "", {"call": "LAX-0"}),
    Route("GET /v1/moves/{id}", STAFF, "move"),
    Route("POST /v1/moves/{id}/cancel", PLANNER, "move"),
    Route("POST /v1/moves/{id}/complete", PLANNER, "return_move", {"containers": 6}),
    Route("POST /v1/supply-orders", PLANNER, "", LEASE, 201),
    Route("GET /v1/supply-orders", STAFF),
    Route("GET /v1/supply-orders/{id}", STAFF, "supply"),
    Route("POST /v1/supply-orders/{id}/cancel", PLANNER, "supply"),
    Route("POST /v1/planned-orders", PLANNER, "", {"kinds": ["repair"]}),
    Route("GET /v1/fleet", STAFF),
    Route("GET /v1/tables", READERS),
    Route("GET /v1/tables/{table}", READERS, "schedule"),
    Route("PUT /v1/tables/{table}", PLANNER, "equipment", {"items": _EQUIPMENT}),
    Route("PATCH /v1/tables/{table}", PLANNER, "stock", {"upsert": _STOCK}),
    Route("POST /v1/imports", PLANNER, "", _WORKBOOK),
    Route("POST /v1/imports/proposals", PLANNER, "", b"Depot,40HC\nCNSHA,120\n"),
    Route("POST /v1/imports/sheets", PLANNER, "", b"Depot,40HC\nCNSHA,120\n"),
    Route("POST /v1/imports/previews", PLANNER, "", b"Depot,40HC\nCNSHA,120\n"),
    Route("GET /v1/layouts", READERS),
    Route("PUT /v1/mappings/{name}", PLANNER, "depots", MAPPING),
    Route("GET /v1/mappings", READERS),
    Route("GET /v1/mappings/{name}", READERS, "mapping"),
    Route("DELETE /v1/mappings/{name}", PLANNER, "mapping", None, 204),
    Route("GET /v1/export", READERS),
    Route("GET /v1/template", READERS),
    Route("POST /v1/dcsa/decisions", ANY_KEY, "", _DCSA_BOOKING),
    Route("POST /v1/dcsa/bookings", BOOKERS, "", _DCSA_BOOKING, 201),
    Route("POST /v1/dcsa/schedules", PLANNER, "", [_DCSA_SERVICE]),
    Route("POST /v1/plans", PLANNER, "", {"horizon_weeks": 4}, 202),
    Route("GET /v1/plans", READERS),
    Route("GET /v1/plans/current", READERS),
    Route("GET /v1/plans/{id}", READERS, "plan"),
    Route("GET /v1/plans/{id}/changes", READERS, "plan", query=(("since", "plan"),)),
    Route("GET /v1/plans/{id}/standing", READERS, "plan"),
    Route("POST /v1/plans/{id}/activate", PLANNER, "plan"),
    Route("POST /v1/forecasts", PLANNER, "", {}, 202),
    Route("GET /v1/forecasts", READERS),
    Route("GET /v1/forecasts/{id}", READERS, "forecast"),
    Route("GET /v1/forecasts/{id}/demand", READERS, "forecast"),
    Route("GET /v1/forecasts/{id}/customers", READERS, "forecast"),
    Route("GET /v1/models", STAFF),
    Route("GET /v1/models/{model}", STAFF, "leg"),
    Route("GET /v1/policies", READERS),
    Route(f"GET {_ONE_POLICY}", READERS, "leg pacific"),
    Route("GET /v1/source-choices", READERS),
    Route(f"GET {_ONE_POLICY}/summary", READERS, "leg pacific"),
    Route(f"GET {_ONE_POLICY}/advice", READERS, "leg pacific"),
    Route(f"GET {_ONE_POLICY}/versions", READERS, "leg pacific"),
    Route(f"POST {_ONE_POLICY}/decisions", STAFF, "leg pacific", {"state": {}}),
    Route(f"POST {_ONE_POLICY}/adopt", PLANNER, "leg pacific", {"state": {}}),
    Route(f"PUT {_ONE_POLICY}", PLANNER, "leg next", {"source": {"leg": "SHA-3"}}, 202),
    Route(f"DELETE {_ONE_POLICY}", PLANNER, "leg pacific", None, 204),
    Route("POST /v1/scenarios", PLANNER, "", {"changes": {"stock": {"upsert": _STOCK}}}, 202),
    Route("GET /v1/scenarios", READERS),
    Route("GET /v1/scenarios/{id}", READERS, "scenario"),
    Route("GET /v1/scenarios/{id}/comparison", READERS, "scenario", query=(("against", "scenario"),)),
    Route("POST /v1/replays", PLANNER, "", {"weeks": 1, "seeds": 1}, 202),
    Route("GET /v1/replays", READERS),
    Route("GET /v1/replays/{id}", READERS, "replay"),
    Route("GET /v1/jobs", READERS),
    Route("GET /v1/jobs/{id}", READERS, "job"),
    Route("POST /v1/jobs/{id}/cancel", PLANNER, "job"),
    Route("GET /v1/events", ANY_KEY),
    Route("PUT /v1/clock", PLANNER, "", {"now": at(0.01)}),
]
