"""The Empties page and its map."""

import itertools
import math
import random

import pytest
from playwright.sync_api import expect

from app.core.keys.service import create_key
from app.planning.plans.service import make_and_activate
from engine.base.clock import DAY
from tests.browser.conftest import Dashboard
from tests.support.api import START, at, bearer, tables
from tests.support.empties import count, haul, items, move, named_needy_tables, post, set_clock
from tests.support.screens import day, money, number, percent

MOVES = "/v1/moves"


@pytest.fixture
def needy(unplanned_dashboard):
    unplanned_dashboard.api.load(**named_needy_tables())
    make_and_activate(unplanned_dashboard.api.context)
    return unplanned_dashboard


def boxes(value):
    return f"{number(value)} {'box' if value == 1 else 'boxes'}"


def chance(share):
    return "under 1%" if share < 0.005 else percent(share)


def test_a_planned_move_is_ordered_and_cancelled_and_the_page_stays_on_its_depot(needy):
    api = needy.api
    page = needy.open("Empties")
    card = needy.card("Shanghai, 42G1")
    planned = next(row for row in items(api.viewer, MOVES, status="planned") if row["origin"] == "USLAX")
    needy.rows("Planned moves").filter(has_text="Los Angeles → Shanghai").first.get_by_role("button").click()
    expect(page.get_by_label("Containers")).to_have_value(str(planned["containers"]))
    expect(needy.figure("Cost per box")).to_have_text(money(planned["cost"] / planned["containers"], 2))
    page.get_by_label("Containers").fill("2")
    count(api.planner, "VNSGN", 0)
    count(api.planner, "USLAX", 40)  # which now ranks first
    needy.confirm("Order the move")
    expect(needy.rows("Depots").first).not_to_contain_text("Covered by the plan")
    expect(card.get_by_role("table", name="Ordered at this depot")).to_contain_text("+2")
    (order,) = items(api.viewer, MOVES, status="ordered")
    assert (order["itinerary"], order["containers"]) == (planned["itinerary"], 2)
    needy.rows("Ordered moves").get_by_role("button", name="Cancel").click()
    needy.confirm("Cancel the move")
    expect(needy.rows("Closed moves")).to_contain_text("Cancelled")


@pytest.mark.slow
def test_the_figures_are_the_apis_and_each_says_what_it_assumes(needy):
    api = needy.api
    page = needy.open("Empties", role="viewer")
    (depot,) = items(api.viewer, "/v1/stock/depots", location="CNSHA", equipment="42G1")
    expect(needy.card("Shanghai, 42G1")).to_contain_text(
        f"Short from {day(depot['runs_short'])}, by {boxes(depot['short_by'])} at worst, unless the plan's"
    )
    planned = items(api.viewer, MOVES, status="planned")
    due = [row for row in planned if row["departure"] < at(7)]
    due += [
        row for row in items(api.viewer, "/v1/supply-orders", status="planned") if row["available"] < at(7)
    ]
    for label, text in {
        "In stock": boxes(depot["committed"]),
        "Free to move": boxes(depot["available"]),
        "Damaged": "12 boxes",
        "Value of a box": money(depot["box_value"]),
        "Need a decision": "0 depots",
        "Covered by the plan": "1 depot",
        "Due within 7 days": f"{len(due)} orders",
    }.items():
        expect(needy.figure(label)).to_have_text(text)
    expect(page.locator(".figures.cards")).to_contain_text(money(sum(row["cost"] for row in due)))
    expect(needy.rows("Forecasts").locator("td.number")).to_have_text(
        [
            *(day(depot["runs_short"]), "Not expected"),
            *(boxes(depot["short_by"]), "0 boxes"),
            *(chance(depot["unaided_chance"]), chance(depot["stockout_chance"])),
        ]
    )
    expect(needy.rows("Depots").first.locator("td.number")).to_have_text(
        ["0", f"from {day(depot['runs_short'])}{depot['short_by']} at worst", money(depot["box_value"])]
    )
    first = next(row for row in planned if row["mode"] == "haul")
    expect(needy.rows("Planned moves").filter(has_text="Haul").first.locator("td.number")).to_have_text(
        [number(first["containers"]), money(first["cost"]), money(first["saving"])]
    )
    expect(page.get_by_role("button", name="Order")).to_have_count(1)  # the heading of a column
    page.get_by_label("Find a port").fill("sai g")
    expect(needy.rows("Depots")).to_have_count(1)
    page.get_by_label("Find a port").press("Enter")
    expect(needy.card("Sài Gòn, 42G1")).to_be_visible()


@pytest.mark.slow
@pytest.mark.database
def test_a_second_planner_is_told_who_ordered_what_and_asked(needy):
    api = needy.api
    mira = bearer(create_key(api.context.ledger, "mira", "planner", None))
    page = needy.open("Empties")
    dialog = page.get_by_role("dialog")
    needy.rows("Planned moves").filter(has_text="Los Angeles → Shanghai").first.get_by_role("button").click()
    page.get_by_label("Containers").fill("4")
    post(api.planner, MOVES, move(3), headers=mira)
    make_and_activate(api.context)
    needy.press("Order the move")
    expect(dialog.get_by_role("alert")).to_contain_text(
        "mira has just ordered 3 \N{MULTIPLICATION SIGN} 42G1"
    )
    post(api.planner, MOVES, move(1, "LAX-1", "SHA-3"), headers=mira)
    needy.press("Go ahead anyway")
    expect(dialog.get_by_role("alert")).to_contain_text("mira has just ordered 1 ")
    needy.confirm("Go ahead anyway")
    assert [row["containers"] for row in items(api.viewer, MOVES, status="ordered")] == [4, 1, 3]

    needy.press("Order all that is due")
    expect(needy.rows("Due orders").filter(has_text="Haul").locator("td.number").first).to_have_text("6")
    post(api.planner, MOVES, haul(2), headers=mira)
    needy.press("Place these orders")
    expect(dialog.get_by_role("alert")).to_contain_text("as a haul")
    due = post(api.planner, "/v1/planned-orders/previews", status=200)["items"]
    expect(needy.figure("Cost", dialog)).to_have_text(money(sum(item["cost"] for item in due)))
    expect(needy.figure("In all", dialog)).to_have_text(boxes(sum(item["ordered"] for item in due)))
    expect(dialog.get_by_role("button", name="Place these orders")).to_have_count(0)
    needy.confirm("Place the new list")
    expect(needy.figure("Due within 7 days")).to_have_text("0 orders")
    hauls = items(api.viewer, MOVES, status="ordered", origin="VNSGN")
    assert [row["containers"] for row in hauls if row["mode"] == "haul"] == [4, 2]

    needy.press("Enter a count")
    expect(dialog).to_contain_text("Last count: 0 boxes usable and 12 damaged")
    dialog.get_by_label("Usable empties").fill("70")
    count(api.planner, "CNSHA", 64)
    needy.press("Enter the count")
    expect(dialog.get_by_role("alert")).to_contain_text("just entered a count here: 64 boxes")
    needy.confirm("Go ahead anyway")
    assert items(api.viewer, "/v1/tables/stock", location="CNSHA")[0]["empty"] == 70
    for _ in range(3):
        needy.was_refused("409")


def test_other_moves_are_ordered_within_their_limits_and_a_sailed_one_is_only_completed(needy, monkeypatch):
    api = needy.api
    page = needy.open("Empties")
    dialog = page.get_by_role("dialog")
    needy.press("Order another move")
    dialog.get_by_label("To", exact=True).select_option("USLAX")
    expect(dialog).to_contain_text("no boxes to spare")
    expect(dialog.get_by_role("button", name="Order the move")).to_have_count(0)
    dialog.get_by_label("From").select_option("USLAX")
    dialog.get_by_label("To", exact=True).select_option("CNSHA")
    dialog.get_by_label("By", exact=True).select_option("LAX-0:SHA-2")
    expect(needy.figure("At most")).to_have_text("50 boxes")  # a ship of 100 TEU
    dialog.get_by_label("Containers").fill("7")
    expect(needy.figure("Cost", dialog)).to_have_text("$700.00")
    needy.confirm("Order the move")
    (order,) = items(api.viewer, MOVES, status="ordered")
    assert (order["itinerary"], order["containers"], order["cost"]) == ("LAX-0:SHA-2", 7, 700)
    assert api.booked("LAX-0")["teu"] == 14

    needy.press("Order another move")
    dialog.get_by_label("From").select_option("VNSGN")
    dialog.get_by_label("To", exact=True).select_option("CNSHA")
    dialog.get_by_label("Leaves on or after").fill("2027-01-20")
    expect(dialog.get_by_label("By", exact=True)).to_contain_text("Haul, 20 Jan 00:00 to 21 Jan, up to 6")
    dialog.get_by_label("Containers").fill("5")
    needy.confirm("Order the move")
    expect(needy.rows("Ordered moves").first).to_contain_text("20 JanSài Gòn → ShanghaiHaul")

    set_clock(monkeypatch, START.timestamp() + 9 * DAY)
    needy.poll()
    sailed = needy.rows("Ordered moves").filter(has_text="ALBA")
    expect(sailed.get_by_role("button")).to_have_text(["Complete"])
    sailed.get_by_role("button").click()
    dialog.get_by_label("Containers loaded").fill("6")
    needy.confirm("Complete the move")
    assert [row["containers"] for row in items(api.viewer, MOVES, status="completed")] == [6]

    needy.press("Enter a count")
    expect(dialog).to_contain_text("Last count")
    dialog.get_by_label("Usable empties").fill("33")
    dialog.get_by_label("Counted at").fill("2027-02-01T00:00")
    needy.press("Enter the count")
    expect(dialog.get_by_role("alert")).to_contain_text("has not come yet")
    dialog.get_by_label("Counted at").fill("2027-01-13T00:00")
    needy.confirm("Enter the count")
    expect(needy.figure("In stock")).to_have_text("33 boxes")


@pytest.mark.slow
def test_crowded_ports_lie_apart_and_open_by_keyboard_and_by_touch(unplanned_dashboard, browser):
    api, draw = unplanned_dashboard.api, random.Random(8)
    crowd = [
        {
            "code": f"P{n:03}",
            "handling_cost": 1,
            "latitude": draw.randint(30, 33),
            "longitude": draw.randint(120, 123),
        }
        for n in range(111)
    ]
    needy = named_needy_tables()
    stock = [{"location": row["code"], "equipment": "42G1", "empty": 1} for row in crowd]
    api.load(locations=needy["locations"] + crowd, stock=needy["stock"] + stock)
    with browser.new_context(viewport={"width": 768, "height": 700}, has_touch=True) as context:
        tablet = Dashboard(context.new_page(), unplanned_dashboard.address, api)
        page = tablet.open("Empties")
        ports = page.locator(".map .port")
        expect(ports).to_have_count(114)
        circles = ports.evaluate_all("all => all.map(c => ['cx', 'cy', 'r'].map(a => +c.getAttribute(a)))")
        assert all(math.dist(a[:2], b[:2]) >= a[2] + b[2] for a, b in itertools.combinations(circles, 2))
        frame = page.locator(".map .canvas").bounding_box()
        assert all(r <= x <= frame["width"] - r and r <= y <= frame["height"] - r for x, y, r in circles)

        page.locator(".map .port[tabindex='0']").focus()
        page.evaluate(
            "window.met = new Set(); addEventListener('focusin', e => met.add(e.target.dataset.code))"
        )
        for _ in range(114):
            page.keyboard.press("ArrowRight")
        assert page.evaluate("met.size") == 114
        page.keyboard.press("ArrowDown")
        code = page.locator(".map .port:focus").get_attribute("data-code")
        page.keyboard.press("Enter")
        expect(page.locator(".map .port.chosen")).to_have_attribute("data-code", code)

        for _ in range(2):  # also when it is chosen already
            page.get_by_role("button", name="Los Angeles (USLAX)").tap()
            expect(page.get_by_role("heading", name="Los Angeles, 42G1")).to_be_in_viewport()
            page.evaluate("scrollTo(0, 0)")
        assert tablet.errors == []


@pytest.mark.slow
def test_a_port_that_others_hem_in_still_has_its_label(unplanned_dashboard):
    around = [
        {"code": f"PORT{n}", "handling_cost": 1, "latitude": 31 + north, "longitude": 121 + east}
        for n, (north, east) in enumerate([(0, 6), (0, -6), (5, 1), (-5, 1), (5, -5), (-5, -5)])
    ]
    needy = named_needy_tables()
    stock = [{"location": row["code"], "equipment": "42G1", "empty": 1} for row in around]
    unplanned_dashboard.api.load(locations=needy["locations"] + around, stock=needy["stock"] + stock)
    page = unplanned_dashboard.open("Empties")
    page.get_by_role("button", name="Los Angeles (USLAX)").click()
    expect(page.locator(".map text")).to_have_count(9)


@pytest.mark.parametrize(
    ("longitudes", "west_to_east"),
    [((121, -118, 107), "VNSGN CNSHA USLAX"), ((4, -74, 107), "USLAX CNSHA VNSGN")],
)
@pytest.mark.slow
def test_the_map_is_cut_where_there_are_no_ports(dashboard, longitudes, west_to_east):
    places = zip(tables()["locations"], longitudes, (31, 34, 11), strict=True)
    dashboard.api.load(locations=[row | {"longitude": x, "latitude": y} for row, x, y in places])
    page = dashboard.open("Empties")
    expect(page.locator(".map text")).to_have_count(3)
    ports = page.locator(".map .port").all()
    across = {port.get_attribute("data-code"): port.bounding_box()["x"] for port in ports}
    assert sorted(across, key=across.get) == west_to_east.split()
    # Siberia crosses the date line: drawn naively, it would streak across the whole map.
    outline = page.locator(".map .land[d^='M']").first.get_attribute("d")
    rings = [[float(point.split()[0]) for point in ring.split("L")] for ring in outline.split("M")[1:]]
    assert max(abs(ring[i] - ring[i - 1]) for ring in rings for i in range(len(ring))) < 20
