"""Loading workbooks, mapping a carrier's own files, and the first run."""

import pytest
from playwright.sync_api import expect

from app.kit import csv_text
from tests.support.api import HOLDERS, open_api, schedule, tables
from tests.support.jobs import run_next
from tests.support.workbooks import as_zip

pytestmark = pytest.mark.slow

OWN_TABLES = {
    "locations": "code,handling_cost\nNLRTM,100\nIEDUB,120\n",
    "vessels": "vessel,teu\nTern,400\n",
    "classes": "class\nspot\nsaver\n",
}
PRO_FORMA = (
    "Service,Vessels,Port,Day offset,ETA,ETD\nIRX,Tern,NLRTM,0,6:00,20:00\nIRX,Tern,IEDUB,3,6:00,18:00\n"
)
RATES = "POL,POD,Type,Charge,Amount\nNLRTM,IEDUB,40HC,BAS,900\nNLRTM,IEDUB,40HC,THC,100\n"
EXPORT = "Bkg No,Bkg Date,Cargo Ready,POL,POD,Type,Qty,Status,Product,Rate,Xq\n" + "".join(
    f"B{n},{n:02}/12/2026,{n + 3:02}/12/2026,NLRTM,IEDUB,40HC,{1 + n % 2},"
    f"{'ZZ' if n == 1 else 'SHP'},spot,1000,{14_000 * (1 + n % 2)}\n"
    for n in range(1, 28)
)


def choose(page, label="Files to load", **texts):
    files = [{"name": f"{n}.csv", "mimeType": "text/csv", "buffer": t.encode()} for n, t in texts.items()]
    page.get_by_label(label, exact=True).set_input_files(files)


def upload(page, **replaced):
    files = {f"{name}.csv": csv_text.write(rows) for name, rows in (tables() | replaced).items()}
    file = {"name": "carrier.zip", "mimeType": "application/zip", "buffer": as_zip(files)}
    page.get_by_label("Files to load").set_input_files(file)


def stored(api, table):
    return api.planner.get(f"/v1/tables/{table}").json()["items"]


@pytest.fixture
def new(bare_dashboard):
    keys = dict.fromkeys(HOLDERS, bare_dashboard.api.keys["planner"])
    with open_api(bare_dashboard.api.url, keys) as bare_dashboard.api:
        yield bare_dashboard


def make_the_plan(dashboard):
    page = dashboard.page
    with page.expect_response("**/v1/plans"):
        dashboard.press("Make the first plan")
    expect(page.get_by_text("Waiting for a worker")).to_be_visible()
    assert run_next(dashboard.api)["plan"]


def book(dashboard):
    page = dashboard.page
    page.get_by_role("link", name="Open it on the desk").click()
    dashboard.press("Book")
    expect(page.get_by_text("Confirmed").first).to_be_visible()
    (booking,) = dashboard.api.planner.get("/v1/bookings?mode=decide").json()["items"]
    with page.expect_response(lambda response: "mode=decide" in response.url):
        dashboard.go("Load files")
    expect(dashboard.card("Saved mappings")).to_be_visible()
    dashboard.settle()
    expect(dashboard.card("Getting started")).to_have_count(0)
    return booking


def test_from_the_template_to_a_first_booking(new):
    page = new.open()
    with page.expect_download() as saved:
        new.press("Download the template")
    page.get_by_role("link", name="load it").click()
    file = {"name": saved.value.suggested_filename, "mimeType": "", "buffer": saved.value.path().read_bytes()}
    page.get_by_label("Files to load").set_input_files(file)
    expect(page.get_by_text("1 open booking would be entered")).to_be_visible()
    new.press("Load")
    calls = new.card("Getting started").get_by_text("3 locations, 2 vessels")
    expect(calls).to_be_visible()
    expect(calls).to_contain_text(f"{len(stored(new.api, 'schedule'))} calls")
    make_the_plan(new)
    assert book(new)["status"] == "confirmed"


def test_from_ones_own_files_to_a_first_booking(new):
    def save():
        new.press("Save and check the load")
        expect(new.rows("Files in hand").first).to_be_visible()

    page = new.open("Load files")
    choose(page, **OWN_TABLES, proforma=PRO_FORMA, rates=RATES, export=EXPORT)
    expect(page.get_by_text("Needs a mapping")).to_have_count(3)
    new.was_refused("422")

    new.press("Map proforma.csv")
    expect(page.get_by_role("button", name="Save and check the load")).to_be_disabled()
    page.get_by_label("First date", exact=True).fill("2027-01-04")
    save()

    new.press("Map rates.csv")
    for index, (name, multiple) in enumerate([("spot", "1"), ("saver", "0.8")]):
        new.press("Add a class")
        page.get_by_role("combobox", name="Class", exact=True).nth(index).fill(name)
        page.get_by_label("Times the sheet's price").nth(index).fill(multiple)
    page.get_by_label("The multiple is of").select_option(label="Freight with its charges")
    save()

    new.press("Map export.csv")
    expect(new.rows("Columns").last).to_contain_text("28000")
    expect(page.get_by_text("Status: say what ZZ means")).to_be_visible()
    page.get_by_label("ZZ in Status means").select_option(label="Leave these rows out")
    page.get_by_label("Xq is read as").select_option(label="Cargo weight")
    expect(page.get_by_label("Given in")).to_have_value("kg")
    cells = new.rows("Result").first.get_by_role("cell")
    expect(cells).to_contain_text(["3", "B2", "2 Dec 2026", "Shipped", "1,000 USD", "14"])
    page.get_by_label("Dates").select_option("mdy")
    expect(new.rows("Faults").first).to_contain_text("/12/2026")
    page.get_by_label("Dates").select_option("dmy")
    save()
    new.press("Load")

    expect(page.get_by_role("list", name="Still missing").get_by_role("link")).to_have_text(["Stock"])
    assert {row["class"]: row["rate"] for row in stored(new.api, "tariff")} == {"spot": 900, "saver": 700}
    assert [row["weight_t"] for row in stored(new.api, "history")] == [14] * 26
    page.get_by_role("link", name="Stock").click()
    new.press("Add the first row")
    for label, text in {"Location": "NLRTM", "Equipment": "40HC", "Empty (boxes)": "500"}.items():
        page.get_by_label(label, exact=True).fill(text)
    new.press("Check the effect")
    new.press("Save")
    expect(new.rows("Stored rows")).to_contain_text("45G1")
    new.go("Load files")
    make_the_plan(new)
    expect(page.get_by_text("Your history is too short for a forecast")).to_be_visible()
    assert book(new)["freight"] == 1000


def test_codes_that_files_lack_are_typed_from_a_list_and_the_files_then_load(new):
    page, ports = new.open("Load files"), ["NLRTM", "IEDUB", "IEORK", "BEANR"]
    stock = "location,equipment,empty\n" + "".join(f"{p},{t},5\n" for p in ports for t in ("22G1", "42G1"))
    choose(page, stock=stock)
    expect(page.locator(".notice.warn")).to_contain_text(f"4 locations to add{', '.join(ports)}")
    expect(new.rows("Faults")).to_have_count(0)
    new.was_refused("422")
    new.press("Type them into Locations")
    lifts = page.get_by_role("group", name="New row").get_by_label("Laden lift")
    expect(lifts.first).to_be_focused()
    for index in range(4):
        lifts.nth(index).fill(str(100 + 10 * index))
    new.press("Check the effect")
    new.press("Save")
    expect(new.rows("Stored rows")).to_have_count(4)
    page.get_by_role("link", name="Back to your files").click()
    new.press("Load")
    expect(page.get_by_text("Loaded stock.csv")).to_be_visible()
    costs = {row["code"]: row["handling_cost"] for row in stored(new.api, "locations")}
    assert costs == {"NLRTM": 100, "IEDUB": 110, "IEORK": 120, "BEANR": 130}
    assert len(stored(new.api, "stock")) == 8


def test_typing_is_not_offered_for_a_table_that_a_file_in_hand_replaces(dashboard):
    page = dashboard.open("Load files")
    upload(page, vessels=tables()["vessels"][:2])
    expect(page.locator(".notice.warn")).to_contain_text(["Correct the spelling, or add it to"])
    expect(page.get_by_role("button", name="Type it")).to_have_count(0)
    dashboard.was_refused("422")


@pytest.mark.parametrize(("name", "content"), [("offer.pdf", b"%PDF-1.4"), ("stock.csv", b"")])
def test_a_file_that_holds_no_table_can_be_left_out_but_not_mapped(dashboard, name, content):
    page, files = dashboard.open("Load files"), {name: content, "accounts.csv": b"account\nacme\n"}
    page.get_by_label("Files to load").set_input_files(
        [{"name": each, "mimeType": "", "buffer": buffer} for each, buffer in files.items()]
    )
    row = dashboard.rows("Files in hand").filter(has_text="Cannot be read")
    expect(row.get_by_role("button")).to_have_text(["Leave out"])
    dashboard.press(f"Leave out {name}")
    dashboard.press("Load")
    expect(page.get_by_text("Loaded accounts.csv")).to_be_visible()
    dashboard.was_refused("422")


def test_a_bad_workbook_and_then_a_good_one_with_a_second_user_between(dashboard):
    def slots():
        return [row["teu"] for row in stored(dashboard.api, "vessels")]

    page, vessels = dashboard.open("Load files"), tables()["vessels"]
    upload(page, vessels=vessels[:2])  # the feeder's 20 calls now name no vessel
    expect(dashboard.rows("Faults")).to_have_count(1)
    expect(dashboard.rows("Faults")).to_contain_text("4, 5, 8and 17 more")
    dashboard.was_refused("422")
    vessels[1]["teu"] = "<i>lots</i>"
    upload(page, vessels=vessels)
    expect(dashboard.rows("Faults").get_by_role("cell")).to_contain_text(
        ["vessels", "3", "teu", "<i>lots</i>"]
    )
    dashboard.was_refused("422")
    assert page.get_by_role("button", name="Load", exact=True).count() == 0

    vessels[1]["teu"] = 120
    upload(page, vessels=vessels)
    effect = dashboard.rows("Effect on the tables").filter(has_text="Vessels").get_by_role("cell")
    expect(effect).to_have_text(["Vessels", "0", "1", "0", "3"])
    dashboard.api.planner.patch("/v1/tables/vessels", json={"upsert": [{"vessel": "ALBA", "teu": 90}]})
    dashboard.press("Load")
    expect(effect).to_have_text(["Vessels", "0", "2", "0", "3"])
    dashboard.was_refused("412")
    assert slots() == [90, 100, 200]
    dashboard.press("Load")
    expect(page.get_by_text("Loaded carrier.zip")).to_be_visible()
    assert slots() == [100, 120, 200]


def test_consent_to_disrupt_covers_only_the_bookings_that_were_shown(dashboard):
    booking = dashboard.api.book(reference="PO-7")
    page = dashboard.open("Load files")
    upload(page, schedule=[row for row in schedule() if row["call"] != "SHA-1"])
    expect(dashboard.rows("Would lose a call")).to_contain_text("PO-7")
    sent = len(dashboard.requests)
    dashboard.press("Load")
    page.get_by_label("Disrupt 1 booking or move").check()
    assert not [request for request in dashboard.requests[sent:] if request.method == "POST"]
    dashboard.api.book(reference="PO-8")
    dashboard.press("Load")
    expect(dashboard.rows("Would lose a call")).to_have_count(2)
    dashboard.was_refused("409")
    expect(page.get_by_label("Disrupt 2 bookings and moves")).not_to_be_checked()
    page.get_by_label("Disrupt 2 bookings and moves").check()
    dashboard.press("Load")
    expect(page.get_by_text("Loaded carrier.zip")).to_be_visible()
    assert dashboard.api.planner.get(f"/v1/bookings/{booking['id']}").json()["status"] == "disrupted"


def test_reuse_correct_and_delete_a_saved_mapping_that_a_second_user_changes(dashboard):
    def put(**changed):
        columns = {"Depot": {"field": "location"}, "Boxes": {"field": "empty"}}
        mapping = {"table": "stock", "columns": columns, "mode": "update", "constants": {"equipment": "42G1"}}
        assert dashboard.api.planner.put("/v1/mappings/depots", json=mapping | changed).status_code == 200

    put()
    page = dashboard.open("Load files")
    choose(page, "Use depots on a file", monday="Depot,Boxes\nVNSGN,70\n")
    expect(dashboard.rows("Files in hand")).to_contain_text("Stock, by the mapping depots, 1 row")
    dashboard.press("Correct monday.csv")
    page.get_by_role("combobox", name="Equipment", exact=True).fill("22G1")
    put(decimal_mark=",")
    dashboard.press("Save and check the load")
    expect(page.get_by_role("alert")).to_contain_text("Someone else has changed")
    dashboard.was_refused("412")
    dashboard.press("Go ahead anyway")
    dashboard.press("Load")
    expect(page.get_by_text("Loaded monday.csv")).to_be_visible()
    assert [(row["equipment"], row["empty"]) for row in stored(dashboard.api, "stock")[-2:]] == [
        ("42G1", 50),
        ("22G1", 70),
    ]

    dashboard.press("Delete depots")
    expect(page.get_by_role("dialog")).to_contain_text("Equipment: 22G1")
    put()
    dashboard.press("Delete the mapping")
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("not deleted")
    dashboard.was_refused("412")
    dashboard.press("Go back")
    dashboard.press("Delete depots")
    dashboard.confirm("Delete the mapping")
    expect(dashboard.card("Saved mappings")).to_contain_text("None yet")


def test_text_in_another_alphabet_loads_once_it_is_named(dashboard):
    page = dashboard.open("Load files")
    text = "code,handling_cost,name\nCNSHA,100,上海港口\nUSLAX,150,洛杉矶\nVNSGN,100,胡志明市\n".encode("gbk")
    page.get_by_label("Files to load").set_input_files(
        {"name": "locations.csv", "mimeType": "", "buffer": text}
    )
    page.get_by_label("The text's alphabet").select_option(label="Simplified Chinese")
    dashboard.press("Load")
    expect(page.get_by_text("Loaded locations.csv")).to_be_visible()
    assert stored(dashboard.api, "locations")[0]["name"] == "上海港口"
    dashboard.was_refused("422")
    dashboard.was_refused("422")
