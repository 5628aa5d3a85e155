"""Requests take the spellings that tables do, and answer with the codes themselves."""

import pytest

from tests.support.api import shipment

LOOSE = {"origin": "cnsha", "destination": "US LAX", "class": "FLEX", "customer": " Acme\u00a0"}
EXACT = {"class": "flex", "customer": "Acme"}


def post(api, path, body, status=(200, 201, 202)):
    response = api.planner.post(f"/v1/{path}", json=body)
    assert response.status_code in status, response.text
    return response.json()


def listed(api, path, **filters):
    return api.planner.get(f"/v1/{path}", params=filters).raise_for_status().json()["items"]


@pytest.mark.parametrize("name", ["42g1", "40' DV", " 40ft ", "\uff14\uff12\uff27\uff11"])
@pytest.mark.parametrize("query", ["", "?explain=true"])
def test_a_decision_is_the_same_however_it_is_spelt(shared_api, name, query):
    exact, loose = shipment(rate=None, **EXACT), shipment(rate=None, equipment=name, **LOOSE)
    expected = post(shared_api, f"decisions{query}", exact)
    assert expected["itinerary"]["rides"][0]["origin"] == "CNSHA"
    assert post(shared_api, f"decisions{query}", loose) == expected
    batch = [loose, exact, {**loose, "customer": "Acme"}, shipment(equipment="45' RF")]
    *sound, odd = post(shared_api, f"decisions/batch{query}", {"requests": batch})["items"]
    assert sound == [expected] * 3
    assert (odd["error"]["code"], odd["error"]["field"]) == ("unknown_equipment", "cargo.0.equipment")


def test_a_quote_its_booking_an_amendment_and_an_actual_keep_the_codes(api):
    quote = post(api, "quotes", shipment(3, None, "40dv", **LOOSE))
    booking = post(api, "bookings", shipment(3, None, "40GP", **LOOSE, quote=quote["id"]))
    change = {"origin": "CN SHA", "cargo": [{"equipment": "40dc", "containers": 2}]}
    amended = api.planner.patch(f"/v1/bookings/{booking['id']}", json=change).json()
    for answer in (quote, booking, amended):
        named = [answer[name] for name in ("origin", "destination", "class", "customer")]
        assert (named, answer["cargo"][0]["equipment"]) == (["CNSHA", "USLAX", "flex", "Acme"], "42G1")
    assert (amended["status"], amended["cargo"][0]["rate"]) == ("confirmed", booking["cargo"][0]["rate"])
    short = {"kind": "short_shipment", "cargo": [{"equipment": "40ft", "containers": 1}]}
    post(api, f"bookings/{booking['id']}/actuals", short)
    assert [row["id"] for row in listed(api, "bookings", **LOOSE)] == [booking["id"]]


def test_a_reefer_named_as_non_operating_takes_no_plug(api):
    """ALBA has 10 plugs."""
    asked = [shipment(12, equipment=name, arrive_by="2027-02-28") for name in ("40RH", "40NOR")]
    live, dry = post(api, "decisions/batch", {"requests": asked})["items"]
    assert (live["decision"], dry["decision"]) == ("reject", "accept")
    (line,) = api.book(12, equipment="40' nor")["cargo"]
    assert (line["equipment"], line["non_operating"], api.booked()["plugs"]) == ("45R1", True, 0)


def test_a_defined_type_wins_over_a_trade_name(api):
    own = [{"code": code, "teu": 2, "tare_t": 4} for code in ("40HC", "40NOR")]
    assert api.load(equipment=own, costs=[{"equipment": "40nor", "lease_cost": 9}])["warnings"] == []
    assert api.book(equipment="40hc")["cargo"][0]["equipment"] == "40HC"


def test_contracts_take_spellings_of_codes_and_groups(api):
    api.load(groups=[{"group": "40FT", "member": code} for code in ("42G1", "45G1")])
    terms = {**LOOSE, "equipment": "40ft", "containers": 2, "weeks": 2, "rate": 3000, "account": "acme"}
    signed = post(api, "contracts", {**terms, "rates": [{"equipment": "40hc", "rate": 3100}]})
    assert [signed[name] for name in ("origin", "equipment", "class", "customer")] == [
        "CNSHA",
        "40FT",
        "flex",
        "Acme",
    ]
    assert signed["rates"][0]["equipment"] == "45G1"
    change = {"rates": [{"origin": "cnsha", "rate": 3200}]}
    assert (
        api.planner.patch(f"/v1/contracts/{signed['id']}", json=change).json()["rates"][0]["origin"]
        == "CNSHA"
    )
    assert len(listed(api, "contracts", destination="uslax")) == 1
    assert api.book(equipment="40ft")["cargo"][0]["equipment"] == "42G1"  # a booking takes no group


def test_empties_policies_and_disruptions(api):
    ride = {"load_call": "LAX-1", "discharge_call": "SHA-3", "containers": 2}
    move = post(api, "moves", {**ride, "equipment": "40dv"})
    assert listed(api, "moves", status="ordered", origin="uslax", equipment="40GP") == [move]
    order = post(
        api, "supply-orders", {"kind": "lease", "location": "cnsha", "equipment": "20dv", "containers": 2}
    )
    assert (move["equipment"], order["location"], order["equipment"]) == ("42G1", "CNSHA", "22G1")
    assert listed(api, "supply-orders", location="CN SHA", equipment="22g1") == [order]
    exact, loose = ({"call": "LAX-1", "stock": {name: 5}} for name in ("42G1", "40dv"))
    assert post(api, "moves/decisions", loose) == post(api, "moves/decisions", exact)
    post(api, "moves/decisions", {"call": "LAX-1", "stock": {"42G1": 5, "40dv": 6}}, [422])
    source = {"location": "cnsha", "equipment": "40dv"}
    api.planner.put("/v1/policies/depot/one", json={"source": source}).raise_for_status()
    assert listed(api, "policies")[0]["source"] == {"location": "CNSHA", "equipment": "42G1"}
    assert (
        post(api, "disruptions", {"kind": "blank_sailing", "vessel": "alba", "voyage": "V2"})["vessel"]
        == "ALBA"
    )


@pytest.mark.parametrize(
    ("path", "filters"),
    [
        ("legs", {"vessel": "ALBA", "origin": "CNSHA", "destination": "USLAX"}),
        ("stock", {"location": "CNSHA", "equipment": "42G1"}),
        ("stock/depots", {"location": "CNSHA", "equipment": "42G1"}),
        ("market", {"origin": "CNSHA", "equipment": "42G1"}),
        ("tables/demand", {"origin": "CNSHA", "equipment": "42G1"}),
        ("tables/locations", {"code": "CNSHA"}),
    ],
)
def test_filters(shared_api, path, filters):
    loose = {name: code.lower() for name, code in filters.items()}
    assert listed(shared_api, path, **loose) == listed(shared_api, path, **filters) != []
