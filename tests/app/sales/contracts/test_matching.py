"""With `match`, an account's request finds its contract by every route."""

from app.edge.dcsa.booking_schemas import EXAMPLE
from tests.support.ranges import LANES, book, left, request, sign

SPOT = 2000  # the list price


def test_every_route_finds_the_contract_and_only_for_its_account(ranged):
    contract = sign(ranged)
    assert (book(ranged)["contract"], book(ranged)["freight"]) == (None, SPOT)
    ranged.planner.patch(f"/v1/contracts/{contract}", json={"match": True})
    assert ranged.agent.post("/v1/decisions", json=request()).json()["freight"] == 1000
    assert ranged.rival.post("/v1/decisions", json=request()).json()["freight"] == SPOT
    batch = {"requests": [request(account="acme"), request(), request(account="zenith")]}
    items = ranged.system.post("/v1/decisions/batch", json=batch).json()["items"]
    assert [item["freight"] for item in items] == [1000, SPOT, SPOT]
    booking = book(ranged, 2, lane=LANES[3])
    assert (booking["contract"], booking["freight"], left(ranged, contract)[0]) == (contract, 2000, 16)
    ranged.planner.post(f"/v1/contracts/{contract}/end")
    assert ranged.agent.post("/v1/decisions", json=request()).json()["freight"] == SPOT


def test_what_a_contract_does_not_cover_is_spot(ranged):
    contract = sign(ranged, match=True, customer="Alder", equipment="42G1")
    for fields in ({"week": 5}, {"customer": "Birch"}, {"class": "flex"}, {"equipment": "22G1"}):
        assert book(ranged, rate=1000, **fields)["contract"] is None
    assert book(ranged, rate=1000)["contract"] == contract
    refused = book(ranged, 10)
    assert (refused["contract"], refused["reason"]) == (contract, "no_allotment")
    spot = book(ranged, 10, rate=refused["alternatives"][0]["rates"][0])
    assert (spot["contract"], spot["status"]) == (None, "confirmed")


def test_the_narrowest_contract_with_room_comes_first(ranged):
    wide = sign(ranged, match=True)
    narrow = sign(ranged, match=True, origin="CNSHA", destination="USLAX", teu=2)
    assert [book(ranged)["contract"] for _ in range(2)] == [narrow, wide]


def test_dcsa_finds_a_range_by_its_reference_or_by_match(ranged):
    contract = sign(ranged, reference="SC-1")
    bare = {name: value for name, value in EXAMPLE.items() if name != "serviceContractReference"}

    def booked(body):
        answer = ranged.agent.post("/v1/dcsa/bookings", json=body).json()
        return answer["rate_source"], answer["contract"], answer["freight"]

    assert booked(EXAMPLE) == ("contract", contract, 3000)
    assert booked(bare) == ("tariff", None, 3 * SPOT)
    ranged.planner.patch(f"/v1/contracts/{contract}", json={"match": True})
    assert booked(bare) == ("contract", contract, 3000)
