"""Steps on the booking desk, for the browser tests of the desk and of quotes."""

from playwright.sync_api import expect

from tests.support.accounts import load
from tests.support.api import tables

MARKUP = '<img src="/planted" onerror="document.title=1"><b>R&D</b>'


def fill(dashboard, **values):
    for label, value in values.items():
        dashboard.card("Request").get_by_label(label.replace("_", " ")).last.fill(str(value))


def describe(dashboard, role="planner", **changes):
    page = dashboard.open("Booking desk", role)
    usual = {"Origin": "CNSHA", "Destination": "USLAX", "Cargo_ready": "2027-01-11", "Equipment": "42G1"}
    fill(dashboard, **usual | changes)
    return page


def says(dashboard, card, verdict):
    region = dashboard.page.get_by_role("region", name=card, exact=True)
    expect(region.locator(".verdict strong")).to_have_text(verdict)


def changes(dashboard):
    """The open question's table: what was shown and what is now, by term."""
    rows = dashboard.page.get_by_role("dialog").get_by_role("table", name="What changed").locator("tbody tr")
    expect(rows.first).to_be_visible()
    dashboard.was_refused("409")
    cells = [row.get_by_role("cell").all_inner_texts() for row in rows.all()]
    return {term: (was, now) for term, was, now in cells}


def bookings(dashboard):
    return dashboard.api.planner.get("/v1/bookings").json()["items"]


def name_the_ports(api):
    names = {"CNSHA": "Shanghai", "USLAX": "Los Angeles", "VNSGN": "Sài Gòn"}
    load(api, locations=[row | {"name": names[row["code"]]} for row in tables()["locations"]])
