import pytest

from tests.support.api import at, shipment, tables
from tests.support.ledgers import post


def quote(client, **fields):
    return post(client, "/v1/quotes", shipment(rate=None, **fields))["id"]


def listed(client, **filters):
    """Through every page, one quote at a time."""
    ids, cursor = [], {}
    while True:
        page = client.get("/v1/quotes", params={"limit": 1, **filters, **cursor}).json()
        ids += [each["id"] for each in page["items"]]
        if page["next"] is None:
            return ids
        cursor = {"cursor": page["next"]}


def move_clock(api, days):
    api.planner.put("/v1/clock", json={"now": at(days)}).raise_for_status()


@pytest.mark.database
def test_each_quote_is_listed_under_its_status_until_it_is_old(api):
    first, second, used = (quote(api.planner) for _ in range(3))
    api.book(rate=None, quote=used)
    assert (listed(api.viewer), listed(api.viewer, status="expired")) == ([second, first], [])
    move_clock(api, 1)  # the very second at which they expire
    later = quote(api.planner)
    for status, ids in {"live": [later], "expired": [second, first], "used": [used]}.items():
        assert listed(api.viewer, status=status) == ids
        item = api.viewer.get("/v1/quotes", params={"status": status}).json()["items"][0]
        assert (item, item["status"]) == (api.viewer.get(f"/v1/quotes/{ids[0]}").json(), status)
    move_clock(api, 8.5)
    assert (listed(api.viewer, status="expired"), listed(api.viewer, status="used")) == ([later], [])
    assert listed(api.viewer, status="expired", days=8) == [later, second, first]


def test_filters_and_an_agents_own_account_without_floors(api):
    api.load(locations=[row | {"name": row["timezone"]} for row in tables()["locations"]])
    own = quote(api.agent, customer="Müller 100%", reference="PO-77")
    other = quote(api.rival, origin="VNSGN", customer="Smith")
    assert listed(api.agent) == [own]
    assert api.agent.get("/v1/quotes?account=zenith").status_code == 403
    assert "floor" not in api.agent.get("/v1/quotes").text + api.agent.get("/v1/quotes?format=csv").text
    assert "floors" in api.system.get("/v1/quotes").text
    for text in ("MULLER", "%", " po-7 ", own[3:], "shanghai"):
        assert (listed(api.viewer, q=text), listed(api.rival, q=text)) == ([own], [])
    for filters in ({"account": "zenith"}, {"origin": "vn sgn"}, {"customer": "Smith"}):
        assert listed(api.viewer, **filters) == [other]
    assert api.viewer.get("/v1/quotes?status=won").json()["field"] == "status"
