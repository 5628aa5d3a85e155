import base64
import csv
import io
from decimal import Decimal

import pytest
from fastapi import FastAPI
from fastapi.testclient import TestClient
from hypothesis import given, settings
from hypothesis import strategies as st

from app.kit import csv_text, etags, handlers
from app.kit.lists import Paging
from app.kit.problems import Problem

ROWS = [{"port": port, "day": day} for port in ("DEBRV", "RU&LED") for day in range(3)]


def key(row):
    return row["port"], row["day"]


def parse(body):
    return list(csv.reader(io.StringIO(body.decode(), newline="")))


@pytest.fixture(scope="module")
def client():
    api = FastAPI()
    handlers.install(api)

    @api.get("/rows")
    async def rows(page: Paging, first_day: int = 0):
        after = page.after(str, int) or ("", 0)
        found = [row for row in ROWS if key(row) > after and row["day"] >= first_day]
        return page.respond(found[: page.limit + 1], key, columns=["port", "day"])

    return TestClient(api)


@pytest.mark.parametrize("limit", range(1, 8))
def test_pages_hold_each_row_once_and_none_is_empty(client, limit):
    pages = [client.get("/rows", params={"limit": limit}).json()]
    while pages[-1]["next"]:
        pages.append(client.get("/rows", params={"limit": limit, "cursor": pages[-1]["next"]}).json())
    assert [row for page in pages for row in page["items"]] == ROWS
    assert all(page["items"] for page in pages)


def test_csv_links_to_its_next_page_with_the_same_filter(client):
    first = client.get("/rows?format=csv&limit=3&first_day=1")
    second = client.get("/rows" + first.links["next"]["url"])
    assert parse(second.content) == [["port", "day"], ["RU&LED", "2"]]
    assert "next" not in second.links


def test_a_misspelt_filter_is_refused_with_the_real_ones(client):
    problem = client.get("/rows?frist_day=1").json()
    assert (problem["status"], problem["field"]) == (422, "frist_day")
    assert problem["mend"] == "Use first_day, cursor, limit, format."


def test_an_empty_csv_keeps_its_header(client):
    assert client.get("/rows?first_day=9", headers={"Accept": "text/csv"}).text == "port,day\r\n"


@pytest.mark.parametrize(
    "text", ["", "{}", '["a"]', '[1,"a"]', '["a",true]', r'["\u0000",1]', f'["a",{2**63}]']
)
def test_a_foreign_cursor_is_refused(client, text):
    for cursor in (base64.urlsafe_b64encode(text.encode()).decode(), "é" + text.replace("\\", "")):
        assert client.get("/rows", params={"cursor": cursor}).json()["code"] == "invalid_cursor"


def test_polling_answers_304_only_for_the_same_content(client):
    etag = client.get("/rows").headers["etag"]
    for held in (etag, f'"other", W/{etag}', "*"):
        response = client.get("/rows", headers={"If-None-Match": held})
        assert (response.status_code, response.content, response.headers["etag"]) == (304, b"", etag)
    for query in ("first_day=1", "format=csv"):
        assert client.get(f"/rows?{query}", headers={"If-None-Match": etag}).status_code == 200


def test_if_match_takes_a_tag_that_a_proxy_made_weak():
    for held in (None, "*", '"a"', '"b", "a"', 'W/"a"'):
        etags.require_match(held, '"a"')
    for held in ("", "a", '"b"', 'W/"b"'):
        with pytest.raises(Problem, match="has changed"):
            etags.require_match(held, '"a"')


def test_csv_flattens_objects_and_guards_text_but_not_numbers():
    items = [
        {"who": "=1+1", "plan": {"id": "@p"}, "cost": -2.5, "rate": Decimal("1400.0000"), "legs": [1]},
        {"who": 'a,"b"\nc', "plan": None, "cost": None, "rate": True, "legs": []},
    ]
    assert parse(csv_text.write(items)) == [
        ["who", "plan.id", "cost", "rate", "legs"],
        ["'=1+1", "'@p", "-2.5", "1400", "[1]"],
        ['a,"b"\nc', "", "", "true", "[]"],
    ]


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.text("=+-@'\t\r\n \",a\uff1d", max_size=6))
def test_no_text_becomes_a_formula_and_none_is_lost(text):
    cell = parse(csv_text.write([{"id": 1, "text": text}]))[1][1]
    assert not cell.lstrip().startswith(tuple("=+-@\uff1d"))
    assert csv_text.unguard(cell) == text
