import pytest

from app.core.keys.service import create_key
from app.operations.tables import bodies
from app.workbook.spec import TABLES
from tests.support.workbooks import SMALL, as_xlsx, as_zip, grids

CSV = {"Content-Type": "text/csv"}


def rows(client, table, **filters):
    return client.get(f"/v1/tables/{table}", params=filters).json()["items"]


def effect(response, table):
    assert response.status_code == 200, response.text
    counts = response.json()["tables"][table]
    return counts["added"], counts["changed"], counts["removed"]


def tag(client):
    return client.get("/v1/tables").headers["ETag"]


@pytest.mark.parametrize(
    "upload",
    [
        {"content": as_zip(SMALL)},
        {"files": {"file": ("book.xlsx", as_xlsx(grids()))}},
        {"files": [("file", (f"{name}.csv", text)) for name, text in SMALL.items()]},
        {"files": {name: ("export.dat", text) for name, text in SMALL.items()}},
    ],
    ids=["zip", "xlsx", "named files", "named fields"],
)
def test_import(client, upload):
    assert effect(client.post("/v1/imports?dry_run=true", **upload), "schedule") == (8, 0, 0)
    assert {table["rows"] for table in client.get("/v1/tables").json()["items"]} == {0}
    assert client.post("/v1/imports", **upload).json()["bookings_entered"] == 1
    sizes = {table["name"]: table["rows"] for table in client.get("/v1/tables").json()["items"]}
    assert sizes == dict.fromkeys(sizes, 0) | {name: text.count("\n") for name, text in SMALL.items()}


def test_a_faulty_import_lists_every_fault_and_changes_nothing(client, ledger):
    before = tag(client)
    book = {
        **SMALL,
        "vessels": SMALL["vessels"].replace("400", "500"),
        "stock": SMALL["stock"].replace("DEHAM", "XXXXX").replace(",30,", ",NaN,"),
    }
    answer = client.post("/v1/imports", content=as_zip(book))
    assert (answer.status_code, answer.json()["code"]) == (422, "invalid_tables")
    places = [(fault["table"], fault["row"], fault["column"]) for fault in answer.json()["errors"]]
    assert places == [("stock", 2, "location"), ("stock", 3, "empty")]
    assert (tag(client), rows(client, "vessels")[1]["teu"]) == (before, 400)


def test_every_table_loads_back_unchanged_as_json_and_as_csv(client, ledger):
    odd = {"code": "=SUM(A1)", "name": '\'+x\n"y"', "handling_cost": 2.125, "longitude": -1.125}
    assert effect(client.patch("/v1/tables/locations", json=[odd]), "locations") == (1, 0, 0)
    assert rows(client, "locations", code=odd["code"])[0].items() >= odd.items()
    assert "\r\n'=SUM(A1),2.1250," in client.get("/v1/tables/locations?format=csv").text
    before = tag(client)
    for name in TABLES:
        path = f"/v1/tables/{name}"
        assert effect(client.put(path, json=client.get(path).json()), name) == (0, 0, 0)
        text = client.get(path, headers={"Accept": "text/csv"}).content
        assert effect(client.put(path, content=text, headers=CSV), name) == (0, 0, 0)
    assert tag(client) == before


def test_paging_and_filters(client, ledger):
    first = client.get("/v1/tables/schedule?limit=5").json()
    assert first["items"] + rows(client, "schedule", cursor=first["next"]) == rows(client, "schedule")
    assert [row["location"] for row in rows(client, "schedule", vessel="Birka")] == ["SEGOT", "FIHEL"]
    assert client.put("/v1/tables/schedule", json=first).json()["field"] == "next"


def test_patch_keeps_the_columns_left_out_and_blanks_nulls(client, ledger):
    change = {
        "upsert": [{"call": "Aurora-DEHAM-20270105", "departure": "2027-01-06 01:00", "voyage": None}],
        "delete": [{"call": "Birka-FIHEL-20270110"}],
    }
    before = rows(client, "schedule")
    assert effect(client.patch("/v1/tables/schedule", json=change), "schedule") == (0, 1, 1)
    retimed = {**before[0], "departure": "2027-01-06T00:00:00Z", "voyage": None}  # Hamburg's local time
    assert rows(client, "schedule") == [retimed, *before[1:-1]]
    answer = client.patch("/v1/tables/vessels", content="vessel;teu\nbirka;450,5\nCleo;90", headers=CSV)
    assert effect(answer, "vessels") == (1, 1, 0)
    assert [row["teu"] for row in rows(client, "vessels")] == [1000, 450.5, 90]


def test_if_match_and_if_none_match(client, ledger):
    old, everything = client.get("/v1/tables/vessels").headers["ETag"], tag(client)
    assert client.get("/v1/tables/vessels", headers={"If-None-Match": old}).status_code == 304
    change = {"json": [{"vessel": "Birka", "teu": 1}], "headers": {"If-Match": old}}
    new = client.patch("/v1/tables/vessels", **change).headers["ETag"]
    assert old != new == client.get("/v1/tables/vessels").headers["ETag"]
    assert client.patch("/v1/tables/vessels", **change).status_code == 412
    for held, status in ((everything, 412), (tag(client), 200)):
        answer = client.post("/v1/imports", content=as_zip(SMALL), headers={"If-Match": held})
        assert answer.status_code == status


def test_a_repeated_write_gets_its_first_answer(client, ledger):
    change = {"json": {"delete": [{"code": "22U1"}]}, "headers": {"Idempotency-Key": "once"}}
    first, again = (client.patch("/v1/tables/equipment", **change) for _ in range(2))
    assert effect(first, "equipment") == (0, 0, 1)
    assert again.json() == first.json()
    assert client.patch("/v1/tables/equipment", **{**change, "json": []}).status_code == 409


def test_bad_requests_name_their_cause_and_change_nothing(client, ledger, monkeypatch):
    before = tag(client)
    overlapping = {"vessel": "Birka", "location": "DEHAM", "arrival": "2027-01-10", "departure": "2027-01-11"}
    for method, path, body, status, code in [
        ("PUT", "ships", "[]", 404, "not_found"),
        ("PUT", "tariff?dryrun=true", "[]", 422, "invalid_request"),
        ("GET", "tariff?vessel=Birka", None, 422, "invalid_request"),
        ("PUT", "tariff", "{}", 422, "invalid_request"),
        ("PUT", "tariff", '{"items": {}}', 422, "invalid_request"),
        ("PUT", "tariff", "[1,", 400, "invalid_json"),
        ("PUT", "tariff", "", 422, "no_header"),
        ("PUT", "tariff", "[1]", 422, "not_a_row"),
        ("PUT", "vessels", "[]", 422, "still_used"),
        ("PATCH", "vessels", '[{"vessel": "Birka", "teu": NaN}]', 422, "not_a_number"),
        ("PATCH", "vessels", '[{"vessel": "Birka", "teu": null}]', 422, "required"),
        ("PATCH", "vessels", '[{"vessel": "Birka", "tue\\ud800": 5}]', 422, "unknown_column"),
        ("PATCH", "vessels", '[{"vessel": "\\ud800", "teu": 5}]', 422, "not_text"),
        ("PATCH", "vessels", '[{"vessel": "Cleo"}]', 422, "missing_column"),
        ("PATCH", "vessels", '{"delete": [{"vessel": "Cleo"}]}', 422, "unknown_row"),
        ("PATCH", "history", '{"delete": [{"origin": "DEHAM"}]}', 422, "no_key"),
        ("PATCH", "schedule", str([overlapping]).replace("'", '"'), 422, "overlapping_calls"),
    ]:
        answer = client.request(method, f"/v1/tables/{path}", content=body)
        problem = answer.json() | answer.json().get("errors", [{}])[0]
        assert (answer.status_code, problem["code"]) == (status, code), (path, body)
    assert (
        client.put("/v1/tables/tariff", content="x", headers={"Content-Type": "text/xml"}).status_code == 415
    )
    assert client.post("/v1/imports", files={"file": ("stok.csv", "a")}).json()["code"] == "invalid_tables"
    form = {"Content-Type": "multipart/form-data; boundary=x"}
    assert client.post("/v1/imports", content="torn", headers=form).json()["code"] == "invalid_form"
    monkeypatch.setattr(bodies, "MAX_FILE_BYTES", 100)
    assert client.post("/v1/imports", content=as_zip(SMALL)).status_code == 413
    assert tag(client) == before


@pytest.mark.parametrize(("role", "may_read"), [("viewer", 200), ("agent", 403), ("system", 403)])
def test_only_a_planner_writes(client, ledger, role, may_read):
    client.headers["Authorization"] = f"Bearer {create_key(ledger, 'other', role)}"
    assert client.get("/v1/tables/demand").status_code == may_read
    for method, path in (("PUT", "tables/tariff"), ("PATCH", "tables/tariff"), ("POST", "imports")):
        assert client.request(method, f"/v1/{path}", json=[]).status_code == 403


def test_a_share_in_json_is_not_told_to_use_the_percent_sign_that_was_refused(client, ledger):
    rows = {"upsert": [{"class": "spot", "quote_below": "10%"}]}
    assert client.patch("/v1/tables/classes", json=rows).json()["mend"].endswith("such as 0.2 for 20%.")


@pytest.mark.parametrize(
    ("table", "row", "mend"),
    [
        ("vessels", {"vessel": "V", "teu": "1,200"}, "Write it as 1.2 or 1200."),
        ("locations", {"code": "L", "handling_cost": "105,50 EUR"}, "Write it as 105.5, without a currency."),
        ("vessels", {"vessel": "V", "teu": "lots"}, "Give a number above 0, up to 100,000."),
        (
            "currencies",
            {"currency": "SEK", "date": "2027-01-01", "rate": 0},
            "Give a number from 0.0000001 to 10,000,000.",
        ),
    ],
)
def test_a_refused_number_is_told_how_to_be_written(client, ledger, table, row, mend):
    assert client.patch(f"/v1/tables/{table}", json={"upsert": [row]}).json()["mend"] == mend
