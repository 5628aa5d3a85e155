"""Limits on the carrier of `tests.support.api`, whose 42G1 lists at 2,000 on ships of 100 TEU."""

from collections import Counter

import pytest

from app.operations.tables.service import load_rows
from tests.support.api import shipment
from tests.support.ledgers import bookings, post

LIST, LEAST = 2000, 1800
SHARE_TEU = 30


def load(api, **tables):
    load_rows(api.context.ledger, tables, confirm=True)


def set_limits(api, max_discount=0.1, max_share=0.3):
    load(api, accounts=[{"account": "*", "max_discount": max_discount, "max_share": max_share}])


@pytest.fixture
def limited(api):
    set_limits(api)
    return api


def tariff(rate, valid_from="2027-01-01", equipment="42G1", destination="USLAX", **fields):
    lane = {"origin": "CNSHA", "destination": destination, "equipment": equipment, "class": "standard"}
    return {**lane, "valid_from": valid_from, "rate": rate, **fields}


def line(containers, equipment="42G1", **fields):
    return {"equipment": equipment, "containers": containers, **fields}


def book(client, *args, **fields):
    return post(client, "/v1/bookings", shipment(*args, **fields), 201)


def amend(client, booking, **body):
    return client.patch(f"/v1/bookings/{booking['id']}", json=body)


def outcome(answer):
    """None if it passed, and otherwise the reason."""
    body = answer if isinstance(answer, dict) else answer.json()
    if not isinstance(answer, dict) and answer.status_code != 200:
        assert body["code"] == "amendment_refused", body
    return body["reason"]


def teu_held(api, account="acme"):
    """By the call at which each ride loads, counted from the bookings as a viewer reads them."""
    held = Counter()
    for booking in bookings(api):
        if (booking["status"], booking["account"], booking["contract"]) == ("confirmed", account, None):
            teu = sum(c["containers"] * (1 if c["equipment"] == "22G1" else 2) for c in booking["cargo"])
            for ride in booking["itinerary"]["id"].split(","):
                held[ride.split(":")[0]] += teu
    return held
