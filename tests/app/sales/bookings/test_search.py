"""GET /v1/bookings?q=."""

import random

from db import booking_search
from tests.support.accounts import book
from tests.support.api import tables
from tests.support.ledgers import disrupt


def pages(client, q, **query):
    cursor = {}
    while True:
        response = client.get("/v1/bookings", params={"q": q, **query, **cursor})
        assert response.status_code == 200, response.text
        page = response.json()
        yield [each["id"] for each in page["items"]]
        if page["next"] is None:
            return
        cursor = {"cursor": page["next"]}


def found(client, q, **query):
    return [each for page in pages(client, q, **query) for each in page]


def test_parts_are_found_in_any_case_and_wildcards_are_plain_text(api):
    names = [
        "Ärger & Söhne",
        "ПРОМТОРГ",
        "Straße 5",
        "100% Cotton",
        "a_b",
        "axb",
        "O'Neill\\",
        "İZMİR",
        "中远",
    ]
    ids = {name: api.book(customer=name)["id"] for name in names}
    asked = {"äRGER": 0, "sohne": 0, "торг": 1, "STRASSE": 2, "%": 3, "_": 4, "A_B": 4, "l\\": 6, "izmir": 7}
    for q, number in (asked | {"远": 8, " o'nei ": 6}).items():
        assert found(api.viewer, q) == [ids[names[number]]], q
    assert found(api.viewer, "a%b") == []
    made = api.book(reference="PO-77/Ü")["id"]
    assert [found(api.viewer, q) for q in ("77/ü", made.upper(), made[-8:])] == [[made]] * 3
    assert len(found(api.viewer, "  ")) == len(names) + 1
    assert api.viewer.get("/v1/bookings", params={"q": "x" * 201}).json()["field"] == "q"


def test_ports_and_ships_are_found_by_name_also_after_the_sailing_is_lost(api):
    named = {"VNSGN": "Hồ Chí Minh", "USLAX": "Los Angeles"}
    api.load(locations=[row | {"name": named.get(row["code"], "Shanghai")} for row in tables()["locations"]])
    direct, fed = api.book(), api.book(origin="VNSGN", itinerary="SGN-1:HUB-1,SHA-2:LAX-2")
    api.book(origin="USLAX", destination="CNSHA", arrive_by="2027-01-12")  # no sailing at all
    assert found(api.viewer, "ho chi") == found(api.viewer, "vnsgn") == [fed["id"]]
    assert found(api.viewer, "cora") == found(api.viewer, "ALB") == [fed["id"]]
    assert len(found(api.viewer, "angeles")) == 3
    assert found(api.viewer, "angeles", leg="SHA-1") == [direct["id"]]
    disrupt(api, "omitted_call", call="SHA-1")
    assert found(api.viewer, "bora", status="disrupted") == [direct["id"]]


def test_an_old_exact_match_comes_first_and_an_agent_learns_nothing_of_other_accounts(api, monkeypatch):
    monkeypatch.setattr(booking_search, "WINDOW", 3)
    old = book(api.agent, reference="PO-1", customer="Ann")["id"]
    others = [book(api.rival, reference="PO-10", customer="Ann")["id"] for _ in range(7)]
    for q in ("po-1", old):
        assert next(pages(api.viewer, q))[0] == old
    assert list(pages(api.viewer, "nobody")) == [[], [], []]
    assert list(pages(api.agent, "Ann")) == list(pages(api.agent, "po-1")) == [[old]]
    assert list(pages(api.agent, "PO-10")) == list(pages(api.agent, others[0])) == [[]]


def test_any_window_and_page_size_give_what_a_plain_filter_does(api, monkeypatch):
    draw = random.Random(19)

    def word():
        return "".join(draw.choices("xXyŸÿ", k=draw.randint(1, 3)))

    made = [
        book(
            draw.choice([api.agent, api.rival]), 1, draw.choice([1, 9000]), customer=word(), reference=word()
        )
        for _ in range(30)
    ]
    for _ in range(25):
        q, status, client = (
            word() + "y",
            draw.choice([None, "rejected"]),
            draw.choice([api.viewer, api.agent]),
        )
        monkeypatch.setattr(booking_search, "WINDOW", draw.randint(2, 40))
        monkeypatch.setattr(booking_search, "AT_ONCE", draw.randint(1, 9))
        wanted = [
            each["id"]
            for each in made
            if q.lower().replace("ÿ", "y")
            in f"{each['customer']} {each['reference']}".lower().replace("ÿ", "y")
            and status in (None, each["status"])
            and (client is api.viewer or each["account"] == "acme")
        ]
        query = {"limit": draw.randint(1, 6)} | ({"status": status} if status else {})
        assert sorted(found(client, q, **query)) == sorted(wanted), q


def test_the_same_reference_is_whole_in_any_case_and_an_agent_finds_only_its_own(api):
    same = [api.book(reference=text)["id"] for text in ("PO-7ü", "po-7U", "Po-7Ü")]
    own = api.book(reference="pO-7u", account="acme")["id"]
    api.book(reference="PO-7u1"), api.book(reference="xPO-7u"), api.book(customer="PO-7u")
    assert sorted(found(api.viewer, "", same_reference=" po-7Ü ", limit=1)) == sorted([*same, own])
    assert found(api.agent, "", same_reference="PO-7U") == [own]
    assert found(api.viewer, "", same_reference="PO-7") == []
