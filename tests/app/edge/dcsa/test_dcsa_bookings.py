"""Booking 2.0 requests, on the carrier of tests/support/api.py. Its list price to USLAX is 2000."""

import copy
import random

import pytest

from app.edge.dcsa.booking_schemas import EXAMPLE
from tests.app.edge.dcsa.test_dcsa_schedules import call, load, service
from tests.support.api import at, open_api, shipment, tables


def request(**changes):
    """Three boxes of 10 t from CNSHA to USLAX, from 11 January. None takes a field out."""
    body = {**copy.deepcopy(EXAMPLE), "serviceContractReference": None, **changes}
    return {name: value for name, value in body.items() if value is not None}


def places(**codes):
    return [{"locationTypeCode": kind, "location": {"UNLocationCode": code}} for kind, code in codes.items()]


def boxes(**changes):
    line = {**EXAMPLE["requestedEquipments"][0], **changes}
    return [{name: value for name, value in line.items() if value is not None}]


def voyage(name, number, **changes):
    fields = {"vessel": {"name": name}, "carrierExportVoyageNumber": number, "expectedDepartureDate": None}
    return request(**{**fields, **changes})


def decide(api, body, query=""):
    return api.planner.post(f"/v1/dcsa/decisions{query}", json=body).json()


def book(client, body, query=""):
    response = client.post(f"/v1/dcsa/bookings{query}", json=body)
    assert response.status_code == 201, response.text
    return response.json()


def notes(answer):
    return [(note["field"], note["code"]) for note in answer["warnings"]]


@pytest.mark.parametrize(("query", "fields"), [("", {}), ("?class=flex", {"class": "flex"})])
def test_it_is_decided_as_the_same_request_in_our_own_form(shared_api, query, fields):
    before = shared_api.dump()
    ours = shared_api.decide(3, rate=None, **fields)
    assert ours["decision"] == "accept"
    assert decide(shared_api, request(), query) == {**ours, "rate_source": "tariff", "warnings": []}
    assert shared_api.dump() == before


def test_a_booking_reserves_once_and_shows_an_agent_no_floor(api):
    body = request(references=[{"type": "AEF", "value": "L-1"}, {"type": "CR", "value": "PO-7"}])
    first, again, other = (
        api.agent.post("/v1/dcsa/bookings", json=sent, headers={"Idempotency-Key": "k"})
        for sent in (body, body, {**body, "incoTerms": "FOB"})
    )
    booking = first.json()
    assert (first.status_code, again.json(), other.status_code) == (201, booking, 409)
    assert (booking["bookingStatus"], booking["carrierBookingReference"]) == ("CONFIRMED", booking["id"])
    assert (booking["account"], booking["customer"], booking["reference"]) == ("acme", "ACME", "PO-7")
    assert "economics" not in booking
    assert "economics" not in api.agent.post("/v1/dcsa/decisions", json=body).json()
    assert api.agent.get(first.headers["Location"]).json()["freight"] == 6000
    assert (api.booked()["teu"], api.booked()["tonnes"]) == (6, pytest.approx(30 + 3 * 3.8))
    refused = book(api.agent, request(requestedEquipments=boxes(units=48)))
    assert (refused["bookingStatus"], refused["reason"]) == ("REJECTED", "no_space")
    assert refused["carrierBookingReference"] is None
    assert api.viewer.post("/v1/dcsa/bookings", json=body).status_code == 403
    assert api.agent.post("/v1/dcsa/bookings?account=zenith", json=body).status_code == 403


def test_weights_are_totals_in_kilograms_or_pounds_and_type_groups_are_known(api):
    parts = [
        {"commodityType": "Tea", "cargoGrossWeight": {"value": value, "unit": unit}}
        for value, unit in ((20_000, "LBR"), (928.1526, "KGM"))
    ]
    lines = boxes(
        ISOEquipmentCode="42GP", units=2, isShipperOwned=True, cargoGrossWeight=None, commodities=parts
    )
    (line,) = book(api.agent, request(requestedEquipments=lines))["cargo"]
    assert line.pop("allow_substitutes") is False
    assert line == {"equipment": "42G1", "containers": 2, "weight_t": 5, "rate": 2000, "shipper_owned": True}


ARRIVING = {
    "expectedDepartureDate": None,
    "expectedArrivalAtPlaceOfDeliveryStartDate": "2027-01-30",
    "expectedArrivalAtPlaceOfDeliveryEndDate": "2027-02-02",
}
FROM_SAIGON = places(PRE="VNSGN", POL="CNSHA", POD="USLAX")


@pytest.mark.parametrize(
    ("body", "itinerary"),
    [
        (voyage("alba", "v4"), "SHA-4:LAX-4"),
        (voyage("ALBA", "V4", expectedDepartureDate="2026-12-01"), "SHA-4:LAX-4"),
        (voyage("", "V3", vessel=None, carrierServiceCode="PACIFIC"), "SHA-3:LAX-3"),
        (request(vessel={"name": "BORA"}), "SHA-1:LAX-1"),
        (request(**ARRIVING), "SHA-3:LAX-3"),
        (request(routingReference="SHA-5:LAX-5", shipmentLocations=places(ROU="CNSHA")), "SHA-5:LAX-5"),
        (voyage("ALBA", "V2", shipmentLocations=FROM_SAIGON), "SGN-1:HUB-1,SHA-2:LAX-2"),
        (request(shipmentLocations=FROM_SAIGON), "SGN-0:HUB-0,SHA-1:LAX-1"),
        (request(expectedDepartureFromPlaceOfReceiptDate="2027-01-05"), "SHA-1:LAX-1"),
        (request(expectedDepartureFromPlaceOfReceiptDate="2027-01-15"), "SHA-2:LAX-2"),
    ],
)
def test_the_sailing_is_the_one_asked_for(shared_api, body, itinerary):
    answer = decide(shared_api, body)
    assert (answer["decision"], answer["itinerary"]["id"]) == ("accept", itinerary)


def test_cargo_does_not_arrive_before_its_window_opens(shared_api):
    window = {**ARRIVING, "expectedDepartureDate": "2027-01-11"}
    assert decide(shared_api, request(**window))["code"] == "no_route"
    window["expectedDepartureDate"] = "2027-01-25"
    assert decide(shared_api, request(**window))["itinerary"]["id"] == "SHA-3:LAX-3"


@pytest.mark.parametrize(
    "named", [{"carrierServiceName": "a loop"}, {"universalServiceReference": "SR12345A"}]
)
def test_the_names_that_a_feed_gave_find_the_sailing(api, named):
    listed = call("X", "CNSHA", "V3", {"universalExportVoyageReference": "2703E"}, PLN_ARRI=23)
    load(api, service("BORA", listed) | {"universalServiceReference": "SR12345A"})
    asked = request(universalExportVoyageReference="2703E", **named)
    assert decide(api, asked)["itinerary"]["id"] == "SHA-3:LAX-3"
    assert decide(api, request(**named))["itinerary"]["id"] == "SHA-1:LAX-1"


def test_a_vessel_is_found_by_its_imo_number_and_a_voyage_that_has_left_is_past_its_cutoff(api):
    renamed = {
        name: [{**row, "vessel": row["vessel"].replace("ALBA", "IMO9321483")} for row in tables()[name]]
        for name in ("vessels", "schedule")
    }
    api.load(**renamed)
    body = voyage("", "V0", vessel={"name": "BORA", "vesselIMONumber": "9321483"})
    assert decide(api, body)["itinerary"]["id"] == "SHA-0:LAX-0"
    with open_api(api.url, api.keys, now=at(3)) as later:
        refusal = decide(later, body)
    assert (refusal["code"], refusal["field"]) == ("past_cutoff", "carrierExportVoyageNumber")


def test_the_rate_is_the_contracts_for_its_account_and_period_and_else_the_tariffs(api):
    terms = {"origin": "CNSHA", "destination": "USLAX", "equipment": "42G1", "containers": 5, "weight_t": 10}
    terms |= {"weeks": 2, "reference": "SC-1", "account": "acme"}
    ids = [
        api.planner.post("/v1/contracts", json={**terms, "start": at(day), "rate": rate}).json()["id"]
        for day, rate in ((7, 50), (21, 70))
    ]
    cited = {"serviceContractReference": "SC-1"}
    early, late = book(api.agent, request(**cited)), book(api.agent, voyage("ALBA", "V4", **cited))
    assert [(b["rate_source"], b["contract"], b["freight"]) for b in (early, late)] == [
        ("contract", ids[0], 150),
        ("contract", ids[1], 210),
    ]
    assert book(api.agent, request(serviceContractReference=ids[0]))["reason"] == "no_allotment"
    for reference in ("SC-1", ids[0]):
        rival = book(api.rival, request(serviceContractReference=reference))
        assert (rival["freight"], notes(rival)) == (6000, [("serviceContractReference", "unknown_contract")])
    api.planner.post("/v1/contracts", json={**terms, "start": at(7), "rate": 90, "account": "zenith"})
    assert decide(api, request(**cited))["field"] == "account"
    assert decide(api, request(**cited), "?account=zenith")["freight"] == 270


def test_the_rate_is_the_quotes_once(api):
    quote = api.agent.post("/v1/quotes", json=shipment(3, rate=None)).json()
    cited = {"contractQuotationReference": "ignored", "extendedContractQuotationReference": quote["id"]}
    more = decide(api, request(**cited, requestedEquipments=boxes(units=4)))
    assert (more["code"], more["field"]) == ("quote_mismatch", "requestedEquipments.0.units")
    booking = book(api.agent, voyage("BORA", "V1", **cited))
    assert (booking["rate_source"], booking["status"]) == ("quote", "confirmed")
    assert booking["freight"] == quote["offers"][0]["freight"] != 6000
    used = decide(api, request(**cited))
    assert (used["code"], used["field"]) == ("quote_used", "extendedContractQuotationReference")


def test_what_is_not_priced_or_not_read_is_said(shared_api):
    body = request(
        receiptTypeAtOrigin="SD", shipmentLocations=places(PRE="CNSZV", POL="CNSHA", POD="USLAX"), vesel=1
    )
    answer = decide(shared_api, body)
    assert answer["itinerary"]["id"] == "SHA-1:LAX-1"
    assert notes(answer) == [
        ("receiptTypeAtOrigin", "haulage_not_priced"),
        ("vesel", "unknown_field"),
        ("shipmentLocations.0.location.UNLocationCode", "haulage_not_priced"),
    ]


LINE, DATE = "requestedEquipments.0.", "expectedDepartureDate"
SECOND_PLACE = "shipmentLocations.1.location.UNLocationCode"


@pytest.mark.parametrize(
    ("body", "code", "field"),
    [
        (request(documentParties=None), "invalid_request", "documentParties"),
        (request(expectedDepartureDate=None), "invalid_request", DATE),
        (request(expectedDepartureDate="11/01/2027"), "invalid_request", DATE),
        (request(expectedDepartureDate="2026-12-01"), "past_date", DATE),
        (request(cargoMovementTypeAtOrigin="LCL"), "not_supported", "cargoMovementTypeAtOrigin"),
        (request(shipmentLocations=places(POL="CNSHA")), "invalid_request", "shipmentLocations"),
        (request(shipmentLocations=places(POL="CNSHA", POD="USNYC")), "unknown_location", SECOND_PLACE),
        (request(shipmentLocations=places(POL="CNSHA", PDE="USCHI")), "unknown_location", SECOND_PLACE),
        (request(shipmentLocations=places(POL="CNSHA", POD="CNSHA")), "same_location", SECOND_PLACE),
        (
            request(shipmentLocations=places(POL="VNSGN", POD="USLAX", PTP="CNSHA")),
            "no_route",
            "shipmentLocations",
        ),
        (request(requestedEquipments=boxes(units=0)), "invalid_request", LINE + "units"),
        (request(requestedEquipments=boxes(units=1)), "overweight", LINE + "cargoGrossWeight"),
        (
            request(requestedEquipments=boxes(cargoGrossWeight=None)),
            "invalid_request",
            LINE + "cargoGrossWeight",
        ),
        (
            request(requestedEquipments=boxes(ISOEquipmentCode="22T1")),
            "unknown_equipment",
            LINE + "ISOEquipmentCode",
        ),
        (
            request(requestedEquipments=boxes(ISOEquipmentCode="22G1")),
            "no_list_price",
            LINE + "ISOEquipmentCode",
        ),
        (request(contractQuotationReference="Q-1"), "unknown_quote", "contractQuotationReference"),
        (request(routingReference="R-1"), "unknown_itinerary", "routingReference"),
        (request(vessel={"name": "ALBA"}), "no_route", DATE),
        (request(carrierServiceCode="AE7"), "unknown_service", "carrierServiceCode"),
        (request(carrierExportVoyageNumber="V1"), "invalid_request", "carrierServiceCode"),
        (voyage("DORA", "V1"), "unknown_vessel", "vessel.name"),
        (voyage("ALBA", "V1"), "unknown_voyage", "carrierExportVoyageNumber"),
        (voyage("CORA", "V1"), "no_route", "carrierExportVoyageNumber"),
    ],
)
def test_a_refusal_names_the_field_that_was_sent(shared_api, body, code, field):
    before = shared_api.dump()
    for route in ("decisions", "bookings"):
        response = shared_api.planner.post(f"/v1/dcsa/{route}", json=body)
        assert (response.status_code, response.json()["code"], response.json()["field"]) == (422, code, field)
    assert shared_api.dump() == before


def test_any_mix_of_places_dates_and_ships_is_decided_or_names_a_field(shared_api):
    rng = random.Random(3)
    options = {
        "vessel": [{"name": name} for name in ("ALBA", "BORA", "CORA")],
        "carrierExportVoyageNumber": ["V0", "V1", "V9"],
        "carrierServiceCode": ["PACIFIC", "FEEDER"],
        DATE: ["2027-01-04", "2027-01-20", "2199-12-31"],
        "expectedDepartureFromPlaceOfReceiptDate": ["2027-01-10", "1971-01-01"],
        "expectedArrivalAtPlaceOfDeliveryStartDate": ["2027-01-15"],
        "expectedArrivalAtPlaceOfDeliveryEndDate": ["2027-01-05", "2027-03-01"],
    }
    accepted = 0
    for _ in range(150):
        ends = {"POL": rng.choice(["CNSHA", "VNSGN"]), "POD": "USLAX"}
        ends |= {
            rng.choice(["PRE", "POL", "PDE", "RTP", "PTP", "ORI"]): rng.choice(["CNSHA", "VNSGN", "USLAX"])
        }
        asked = {name: rng.choice(values) for name, values in options.items() if rng.random() < 0.3}
        answer = decide(shared_api, request(shipmentLocations=places(**ends), **asked))
        if answer.get("decision") == "accept":
            accepted += 1
            rides = answer["itinerary"]["rides"]
            assert rides[0]["origin"] == ends.get("PRE", ends["POL"])
            assert ends.get("PTP") not in [ride["origin"] for ride in rides[1:]]
            assert "vessel" not in asked or asked["vessel"]["name"] in [ride["vessel"] for ride in rides]
        elif "decision" not in answer:
            assert answer["status"] == 422
            assert answer["field"].split(".")[0] in {*options, *EXAMPLE}
    assert accepted >= 15
