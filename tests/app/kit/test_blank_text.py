"""Text with nothing to read in it is refused where it must say something, and otherwise counts as none."""

import pytest

from tests.support.api import shipment
from tests.support.ledgers import disrupt, post, sign

BLANKS = [" ", "   ", "\u00a0\u3000", "\u200b\ufeff", "\u3164", " \u2800 "]


@pytest.mark.parametrize("blank", [*BLANKS, "\t\r\n"])
def test_an_override_needs_a_reason(shared_api, blank):
    path, override = f"/v1/bookings/{shared_api.book()['id']}", {"override": {"reason": blank}}
    for response in (
        shared_api.planner.post("/v1/bookings", json=shipment(1, 1, **override)),
        shared_api.planner.post("/v1/decisions", json=shipment(1, 1, **override)),
        shared_api.planner.patch(path, json=override),
        shared_api.planner.post("/v1/referrals/any/approve", json=override),
    ):
        assert response.status_code == 422
        assert response.json()["detail"] == "Override: the reason must hold more than spaces."


@pytest.mark.parametrize("blank", BLANKS)
def test_an_account_needs_a_name(shared_api, blank):
    for path in ("/v1/bookings", "/v1/decisions", "/v1/quotes"):
        assert post(shared_api.planner, path, shipment(account=blank), 422)["field"] == "account"
    terms = {"origin": "CNSHA", "destination": "USLAX", "equipment": "42G1", "containers": 1, "weeks": 1}
    assert (
        post(shared_api.planner, "/v1/contracts", {**terms, "rate": 1, "account": blank}, 422)["field"]
        == "account"
    )


def test_optional_text_that_is_blank_is_none_and_other_text_is_kept_as_sent(api):
    for made in (api.book(customer="  ", reference=" \u200b"), sign(api, customer=" ", reference=" ")):
        assert (made["customer"], made["reference"]) == (None, None)
    assert disrupt(api, "delay", call="SHA-3", hours=1, note=" \n").get("note") is None
    made = api.book(1, 1, override={"reason": " 重要 "}, reference=" 7 ", account="-")
    assert (made["override"]["reason"], made["reference"], made["account"]) == (" 重要 ", " 7 ", "-")
