"""Reading and editing the tables."""

import io

import pytest
from openpyxl import load_workbook
from playwright.sync_api import expect


def stored(dashboard, table, **filters):
    return dashboard.api.viewer.get(f"/v1/tables/{table}", params=filters).json()["items"]


def upsert(dashboard, table, **row):
    assert dashboard.api.planner.patch(f"/v1/tables/{table}", json={"upsert": [row]}).status_code == 200


def visit(dashboard, query, role="planner"):
    page = dashboard.open("Tables", role)
    page.goto(f"{dashboard.address}/#/data?{query}")
    return page


def save(dashboard):
    dashboard.press("Save")
    expect(dashboard.card("Your changes")).to_have_count(0)


def test_set_an_agents_limits_in_an_empty_table(dashboard):
    page = visit(dashboard, "table=accounts&account=%3Cb%3Eacme")
    dashboard.press("Add a row for <b>acme")
    expect(page.get_by_role("group", name="New row").get_by_label("Account")).to_have_value("<b>acme")
    discount = page.get_by_label("Largest discount (%)")
    discount.fill("150")
    dashboard.press("Check the effect")
    expect(discount).to_be_focused()
    expect(discount).to_have_accessible_description(
        "Give a percentage from 0 to 100. Under the list price, without a quote or contract."
    )
    dashboard.was_refused("422")
    discount.fill("7")
    expect(discount).not_to_have_attribute("aria-invalid", "true")
    dashboard.press("Check the effect")
    expect(dashboard.rows("Rows that change")).to_contain_text("Largest discount: 7%")
    assert stored(dashboard, "accounts") == []
    save(dashboard)
    assert stored(dashboard, "accounts") == [{"account": "<b>acme", "max_discount": 0.07, "max_share": None}]
    expect(dashboard.rows("Stored rows").get_by_role("cell")).to_contain_text(["<b>acme", "7%"])


@pytest.mark.slow
def test_a_viewer_pages_filters_and_downloads(dashboard):
    page = dashboard.open("Tables", "viewer")
    expect(dashboard.rows("Tables").filter(has_text="Every call").get_by_role("cell").nth(2)).to_have_text(
        "40"
    )
    with page.expect_download() as saved:
        dashboard.press("Download all as xlsx")
    assert load_workbook(io.BytesIO(saved.value.path().read_bytes()))["vessels"].max_row == 4

    page.get_by_role("link", name="Schedule").click()
    rows, calls = dashboard.rows("Stored rows"), [row["call"] for row in stored(dashboard, "schedule")]
    expect(rows.locator("td:first-child")).to_have_text(calls[:25])
    dashboard.press("Next")
    expect(rows.locator("td:first-child")).to_have_text(calls[25:])
    expect(page.get_by_text("Rows 26 to 40 of 40")).to_be_visible()
    page.get_by_role("search").get_by_label("Location").fill("us lax")
    dashboard.press("Filter")
    expect(rows).to_have_count(10)
    expect(rows.first.get_by_role("cell")).to_contain_text(["LAX-0", "12 Jan 2027", "12 Jan 2027 12:00"])
    expect(page.get_by_role("button", name="Edit")).to_have_count(0)
    with page.expect_download() as saved:
        dashboard.press("Download the table as xlsx")
    assert load_workbook(io.BytesIO(saved.value.path().read_bytes()))["schedule"].max_row == 41

    page.get_by_label("Table", exact=True).select_option(label="Demand")
    first = stored(dashboard, "demand")[0]
    figures = [f"{first['containers']:g}", f"{first['rate']:,g} USD", f"{first['weight_t']:g}"]
    expect(rows.first.get_by_role("cell")).to_contain_text(figures)
    expect(page.get_by_role("columnheader")).to_contain_text(["a week", "per container", "t per container"])


@pytest.mark.slow
@pytest.mark.database
def test_a_second_users_changes_are_never_overwritten_unasked(dashboard):
    def slots():
        return {row["vessel"]: (row["teu"], row["plugs"]) for row in stored(dashboard, "vessels")}

    page = visit(dashboard, "table=vessels")
    dashboard.press("Edit ALBA")
    page.get_by_label("Slots (TEU)", exact=True).fill("110")
    upsert(dashboard, "vessels", vessel="BORA", teu=90)
    dashboard.poll()
    expect(dashboard.rows("Stored rows").nth(1)).to_contain_text("90")
    expect(page.get_by_label("Slots (TEU)", exact=True)).to_be_focused()
    page.reload()
    dashboard.press("Check the effect")
    expect(dashboard.rows("Rows that change")).to_contain_text("Slots: 100 TEU → 110 TEU")
    upsert(dashboard, "vessels", vessel="BORA", teu=95)
    save(dashboard)
    dashboard.was_refused("412")
    assert slots() == {"ALBA": (110, 10), "BORA": (95, 10), "CORA": (200, None)}

    expect(dashboard.rows("Stored rows").first).to_contain_text("110")
    dashboard.press("Edit ALBA")
    page.get_by_label("Slots (TEU)", exact=True).fill("120")
    dashboard.press("Check the effect")
    expect(dashboard.rows("Rows that change")).to_have_count(1)
    upsert(dashboard, "vessels", vessel="ALBA", teu=70, plugs=3)
    dashboard.press("Save")
    expect(page.get_by_role("alert")).to_contain_text("Slots: 110 TEU → 70 TEU")
    dashboard.was_refused("412")
    assert slots()["ALBA"] == (70, 3)
    dashboard.press("Put my changes on top")
    dashboard.press("Check the effect")
    save(dashboard)
    assert slots()["ALBA"] == (120, 3)

    dashboard.press("Add a row")
    new = page.get_by_role("group", name="New row")
    new.get_by_label("Vessel", exact=True).fill("DORA")
    new.get_by_label("Slots (TEU)", exact=True).fill("50")
    dashboard.press("Check the effect")
    expect(dashboard.rows("Rows that change")).to_contain_text("Added")
    upsert(dashboard, "vessels", vessel="DORA", teu=60)
    dashboard.press("Save")
    expect(dashboard.rows("Rows that change")).to_contain_text("Slots: 60 TEU → 50 TEU")
    dashboard.was_refused("412")
    dashboard.press("Save")
    assert slots()["DORA"] == (60, None)
    page.get_by_label("Overwrite it").check()
    save(dashboard)
    assert slots()["DORA"] == (50, None)


@pytest.mark.slow
def test_retime_one_call_and_delete_another_that_is_booked_after_the_check(dashboard):
    page = visit(dashboard, "table=schedule&location=CNSHA")
    dashboard.press("Delete SHA-1")
    dashboard.press("Edit SHA-2")
    departure = page.get_by_role("group", name="SHA-2").get_by_label("Departure")
    expect(departure).to_have_value("2027-01-20 12:00 UTC")
    departure.fill("2027-01-19 12:00 UTC")
    dashboard.press("Check the effect")
    expect(departure).to_have_attribute("aria-invalid", "true")
    dashboard.was_refused("422")
    departure.fill("2027-01-20 22:00")  # in Shanghai
    dashboard.press("Check the effect")
    expect(dashboard.rows("Rows that change")).to_contain_text(["→ 20 Jan 2027 14:00 UTC", "Removed"])

    booking = dashboard.api.book(reference="PO-7")
    dashboard.press("Save")
    expect(dashboard.rows("Would lose a call")).to_contain_text("PO-7")
    dashboard.was_refused("409")
    assert stored(dashboard, "schedule", call="SHA-1")
    page.get_by_label("Disrupt 1 booking or move").check()
    save(dashboard)
    assert stored(dashboard, "schedule", call="SHA-2")[0]["departure"] == "2027-01-20T14:00:00Z"
    assert dashboard.api.planner.get(f"/v1/bookings/{booking['id']}").json()["status"] == "disrupted"


@pytest.mark.slow
def test_numbers_are_typed_with_either_mark_and_faults_use_the_forms_titles(dashboard):
    page = visit(dashboard, "table=vessels")
    dashboard.press("Edit ALBA")
    slots, price = page.get_by_label("Slots (TEU)", exact=True), page.get_by_label("Extra slot price")
    slots.fill("1,200")
    dashboard.press("Check the effect")
    expect(page.get_by_role("alert")).to_contain_text("Write it as 1.2 or 1200.")
    dashboard.was_refused("422")
    slots.fill("1 200")
    price.fill("12,5")
    dashboard.press("Check the effect")
    expect(page.get_by_role("alert")).to_contain_text("Extra slot price is given without Extra slots.")
    dashboard.was_refused("422")
    page.get_by_label("Extra slots (TEU)").fill("10")
    dashboard.press("Check the effect")
    save(dashboard)
    (ship,) = stored(dashboard, "vessels", vessel="ALBA")
    assert (ship["teu"], ship["extra_teu_cost"]) == (1200, 12.5)

    sent = """async (texts) => {
        const { asSent } = await import("./dashboard/js/pages/data/cells.js");
        return texts.map(([kind, text]) => asSent({ kind }, text));
    }"""
    amounts = {"0,925": "0.925", "1,860.50": "1860.50", "1.860,50": "1860.50", "1,000,000": "1000000"}
    amounts |= {"-8,5": "-8.5", "1.5": "1.5", "1,085": "1,085", "1 2": "1 2", "1,2,3": "1,2,3"}
    assert page.evaluate(sent, [["money", text] for text in amounts]) == list(amounts.values())
    assert page.evaluate(sent, [["share", "7,5 %"], ["text", "1,5"]]) == [0.075, "1,5"]

    dashboard.press("Delete BORA")
    dashboard.press("Check the effect")
    expect(dashboard.rows("Faults").get_by_role("cell")).to_contain_text(
        ["Schedule", "Vessel", "change the Schedule table first"]
    )
    dashboard.was_refused("422")
    page.get_by_role("link", name="All tables").click()
    expect(dashboard.rows("Tables").filter(has_text="Not saved")).to_contain_text(["Vessels"])


@pytest.mark.slow
def test_the_keyboard_keeps_its_place_in_a_table(dashboard):
    page = visit(dashboard, "table=vessels")
    tables = page.get_by_label("Table", exact=True)
    tables.press("ArrowDown")
    expect(dashboard.card("Schedule")).to_be_visible()
    expect(tables).to_be_focused()

    location = page.get_by_role("search").get_by_label("Location")
    location.fill("USLAX")
    location.press("Enter")
    expect(dashboard.rows("Stored rows")).to_have_count(10)
    expect(location).to_be_focused()
    dashboard.press("Show all")
    expect(location).to_have_value("")
    expect(dashboard.rows("Stored rows")).to_have_count(25)

    page.evaluate("new Promise(done => { addEventListener('scroll', () => done()); scrollTo(0, 150) })")
    location.fill("CNSHA")
    location.press("Enter")
    expect(dashboard.rows("Stored rows")).to_have_count(len(stored(dashboard, "schedule", location="CNSHA")))
    assert page.evaluate("scrollY") == 150
    dashboard.press("Show all")
    expect(dashboard.rows("Stored rows")).to_have_count(25)

    edit = dashboard.rows("Stored rows").last.get_by_role("button", name="Edit")
    edit.press("Enter")
    page.get_by_role("button", name="Discard all").press("Enter")
    expect(edit).to_be_focused()
    expect(edit).to_be_in_viewport()


@pytest.mark.slow
def test_a_wide_table_shows_that_it_has_more_columns_and_keeps_each_rows_name(dashboard):
    def shadow():
        return row.locator("td.action").evaluate("cell => getComputedStyle(cell, '::before').backgroundImage")

    dashboard.page.set_viewport_size({"width": 768, "height": 1024})
    page, row = visit(dashboard, "table=locations"), dashboard.rows("Stored rows").first
    page.get_by_label("Show blank columns").check()
    box = page.get_by_role("group", name="Rows, which scroll sideways")
    expect(box).to_have_attribute("data-more", "")
    assert "gradient" in shadow()
    box.evaluate("box => box.scrollTo(box.scrollWidth, 0)")
    expect(box).not_to_have_attribute("data-more", "")
    assert shadow() == "none"
    expect(row.get_by_role("cell").first).to_be_in_viewport(ratio=0.9)
