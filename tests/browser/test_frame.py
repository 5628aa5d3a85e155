"""Keys, roles, polling, narrow screens, and states with nothing to show."""

import pytest
from playwright.sync_api import Error, expect

from tests.support.screens import MENU

PAGES = tuple(page for pages in MENU.values() for page in pages)
FOR_PLANNERS = ("Record a disruption", "Make a new plan", "New replay", "New contract", "New policy")


def test_the_key_leaves_the_address_and_is_asked_for_after_signing_out(dashboard):
    key = dashboard.api.keys["planner"]
    page = dashboard.open()
    assert page.url == f"{dashboard.address}/#/overview"
    assert not [request.url for request in dashboard.requests[1:] if key in request.url]
    dashboard.press("Sign out")
    page.reload()
    page.get_by_label("Key").fill("wrong ключ")
    dashboard.press("Sign in")
    expect(page.get_by_role("alert")).to_contain_text("unknown or revoked")
    dashboard.was_refused("401")
    page.get_by_label("Key").fill(key)
    page.keyboard.press("Enter")
    expect(page.get_by_text("Expected margin")).to_be_visible()


@pytest.mark.slow
def test_the_browser_refuses_to_parse_text_as_markup(dashboard):
    page = dashboard.open()
    with pytest.raises(Error, match="TrustedHTML"):
        page.evaluate("document.body.innerHTML = '<b>text</b>'")
    dashboard.errors[:] = [error for error in dashboard.errors if "TrustedHTML" not in error]


@pytest.mark.parametrize(
    ("role", "width", "pages"),
    [
        ("planner", 768, PAGES),
        ("planner", 1024, PAGES),
        ("viewer", 768, PAGES[:-1]),
        ("system", 768, (*MENU["Sales"], "Sailings", *MENU["Equipment"])),
        ("agent", 768, MENU["Sales"]),
    ],
)
@pytest.mark.slow
def test_each_role_gets_its_pages_at_tablet_width(dashboard, role, width, pages):
    dashboard.api.book(customer="W" * 200)
    dashboard.page.set_viewport_size({"width": width, "height": 1024})
    page, offered = dashboard.open(role=role), set()
    sections = [section for section, within in MENU.items() if set(within) & set(pages)]
    expect(page.get_by_role("navigation", name="Sections").get_by_role("link")).to_have_text(sections)
    for name in pages:
        dashboard.go(name)
        assert page.evaluate("document.documentElement.scrollWidth") <= width, name
        assert page.get_by_role("alert").count() == 0, name
        assert set(page.get_by_role("navigation", name="Pages").get_by_role("link").all_inner_texts()) <= set(
            pages
        )
        offered |= set(page.get_by_role("button").all_inner_texts())
    assert offered & set(FOR_PLANNERS) == (set(FOR_PLANNERS) if role == "planner" else set())


def test_a_redraw_keeps_focus_typing_selection_and_scroll(dashboard):
    for number in range(20):
        dashboard.api.book(1, reference=f"old-{number}")
    dashboard.page.set_viewport_size({"width": 1280, "height": 500})
    page = dashboard.open("Bookings")
    search = page.get_by_role("searchbox")
    search.fill("old-")
    search.press("Enter")
    dashboard.settle()
    search.evaluate("box => box.setSelectionRange(1, 3)")
    page.evaluate("scrollTo(0, 120)")
    dashboard.api.book(1, reference="old-but-newest")
    dashboard.poll()
    expect(page.get_by_text("old-but-newest")).to_be_attached()
    expect(search).to_be_focused()
    assert search.evaluate("box => [box.value, box.selectionStart, box.selectionEnd]") == ["old-", 1, 3]
    assert page.evaluate("scrollY") == 120


@pytest.mark.slow
def test_every_page_opens_without_tables(bare_dashboard):
    assert_every_page_opens(bare_dashboard)


@pytest.mark.slow
def test_every_page_opens_without_a_plan(unplanned_dashboard):
    assert_every_page_opens(unplanned_dashboard)


def assert_every_page_opens(dashboard):
    page = dashboard.open()
    expect(dashboard.card("Getting started")).to_be_visible()
    for name in PAGES:
        dashboard.go(name)
        assert page.get_by_role("alert").count() == 0
        assert not {"NaN", "undefined", "null"} & set(page.locator("main").inner_text().split())


@pytest.mark.slow
def test_a_failed_read_says_so_and_can_be_tried_again(dashboard):
    page = dashboard.open()
    page.route("**/v1/leg-weeks", lambda route: route.fulfill(status=502, body="<html>"), times=1)
    dashboard.go("Sailings")
    expect(page.get_by_role("alert")).to_contain_text("The server answered 502.")
    dashboard.was_refused("502")
    dashboard.press("Try again")
    expect(page.get_by_role("table", name="Legs by week")).to_be_visible()


@pytest.mark.slow
def test_polling_is_one_empty_answer_until_something_changes_and_stops_when_hidden(dashboard):
    def poll():
        with page.expect_response("**/v1/status") as answer:
            page.clock.run_for(10_000)
        return answer.value.status

    def sent_since(count):
        page.evaluate("fetch('dashboard/icon.svg').then(() => null)")  # lets earlier requests be reported
        return [each.url.rpartition("/")[2] for each in dashboard.requests[count:] if "/v1/" in each.url]

    dashboard.api.book(1)
    page = dashboard.page
    page.clock.install(time=0)
    dashboard.open("Sailings")
    with page.expect_response("**/v1/status"):
        page.clock.pause_at(600)  # only now, since a page needs its timers to draw
    dashboard.settle()
    cell = page.locator(".heat button[value=SHA-1]")
    cell.focus()
    count = len(dashboard.requests)
    assert poll() == 304
    assert sent_since(count) == ["status"]
    dashboard.api.book(20)
    assert poll() == 200
    expect(cell).to_have_text("42")
    expect(cell).to_be_focused()

    page.route("**/v1/status", lambda route: route.abort(), times=1)
    page.clock.run_for(10_000)
    expect(page.get_by_role("alert")).to_contain_text("may be out of date")
    dashboard.was_refused("ERR_FAILED")
    assert poll() == 304
    expect(page.get_by_role("alert")).to_have_count(0)

    page.evaluate("Object.defineProperty(document, 'hidden', {value: true}) && null")
    sent_since(0)
    count = len(dashboard.requests)
    page.clock.run_for(60_000)
    assert sent_since(count) == []
