"""The check that refuses breaking changes, tried on edits of the real document."""

import copy
import json

import orjson
import pytest

from app.edge.reference.breaks import breaking_changes
from app.openapi import main
from app.server import build_routes

API = build_routes()
DOCUMENT = API.openapi()
GONE = object()
LEGS = "paths|/v1/legs|get"
LEASE = "components|schemas|SupplyRequest"
ORDER = "components|schemas|SupplyOrder"
LINE = "components|schemas|CargoLine|properties"
COUNTS = "components|schemas|AtCall|properties|stock|anyOf|0"
FILTER = {"name": "flag", "in": "query", "schema": {"type": "string"}}


def edited(address, change):
    """`change` is the new value, GONE, or a function of the old value."""
    document = place = orjson.loads(orjson.dumps(DOCUMENT))
    *steps, last = (int(step) if step.isdigit() and len(step) == 1 else step for step in address.split("|"))
    for step in steps:
        place = place[step]
    if change is GONE:
        del place[last]
    else:
        place[last] = change(place[last]) if callable(change) else change
    return document


@pytest.mark.parametrize(
    ("address", "change", "named"),
    [
        ("paths|/v1/legs", GONE, "GET /v1/legs: the route is removed"),
        ("paths|/v1/moves|post", GONE, "POST /v1/moves: the route is removed"),
        ("paths|/healthz|get|security", [{"key": []}], "needs a key"),
        (f"{LEGS}|operationId", "legs", "operationId is changed"),
        (f"{LEGS}|parameters|0", GONE, "query parameter vessel is removed"),
        (f"{LEGS}|parameters|0|required", True, "query parameter vessel is newly required"),
        (f"{LEGS}|parameters|0|schema", {"type": "integer"}, "vessel no longer takes string"),
        (f"{LEGS}|parameters", lambda old: [*old, {**FILTER, "required": True}], "flag is newly required"),
        (f"{LEGS}|responses|200", GONE, "answer 200 is removed"),
        (f"{LEGS}|responses|200|content|text/csv", GONE, "answer 200 as text/csv is removed"),
        ("paths|/v1/plans|post|requestBody|required", True, "the body is newly required"),
        ("paths|/v1/tables/{table}|put|requestBody|content|text/csv", GONE, "body as text/csv is removed"),
        (f"{LEASE}|properties|reference", GONE, "body.reference is removed"),
        (f"{LEASE}|properties|reference", lambda old: old["anyOf"][0], "body.reference no longer takes null"),
        (f"{LEASE}|required", lambda old: [*old, "reference"], "body.reference is newly required"),
        (f"{LEASE}|properties|kind|enum", ["lease"], "body.kind no longer takes 'repair'"),
        (f"{LEASE}|properties|location|enum", ["CNSHA"], "body.location now takes only"),
        (f"{LEASE}|properties|location|maxLength", 5, "maxLength 5 in place of 64"),
        (f"{LEASE}|properties|location|pattern", "^[A-Z]+$", "body.location has pattern"),
        (f"{LEASE}|properties|containers|minimum", 2, "minimum 2 in place of 1"),
        (f"{LEASE}|properties|containers|exclusiveMaximum", 9, "exclusiveMaximum 9 in place of None"),
        (f"{LINE}|containers|maximum", 99, "batch: body.requests[].cargo[].containers has maximum 99"),
        (f"{LINE}|weight_t|anyOf|0|type", "integer", "body.cargo[].weight_t no longer takes number"),
        (f"{LINE}|shipper_owned|default", True, "shipper_owned has another default"),
        (f"{COUNTS}|patternProperties", {".": {"type": "integer", "maximum": 1}}, "stock.* has maximum 1"),
        ("components|schemas|CreateBooking|additionalProperties", False, "no longer takes other fields"),
        (f"{ORDER}|properties|cost", GONE, "answer 200.items[].cost is removed"),
        (f"{ORDER}|required", lambda old: old[1:], "answer 201.id may now be missing"),
        (f"{ORDER}|properties|containers|type", "number", "containers may now be number"),
        (f"{ORDER}|properties|id|type", ["string", "null"], "id may now be null"),
        (f"{ORDER}|properties|id", {}, "id may now be any type"),
        (f"{ORDER}|properties|available|format", "date", "format date in place of date-time"),
        ("components|schemas|Undecided|properties|error", GONE, "batch: answer 200.items[].error is removed"),
    ],
)
def test_a_breaking_change_is_named(address, change, named):
    assert named in "\n".join(breaking_changes(DOCUMENT, edited(address, change)))


@pytest.mark.parametrize(
    ("address", "change"),
    [
        ("paths|/v1/ships", DOCUMENT["paths"]["/v1/legs"]),
        (f"{LEGS}|description", "Other words."),
        (f"{LEGS}|parameters", lambda old: [FILTER, *old]),
        (f"{LEGS}|responses|418", {"description": "Another refusal"}),
        (f"{LEASE}|properties|note", {"type": "string"}),
        (f"{LEASE}|required", lambda old: old[1:]),
        (f"{LEASE}|properties|kind|enum", lambda old: ["purchase", *reversed(old)]),
        (f"{LEASE}|properties|containers|type", "number"),
        (f"{LEASE}|properties|containers|minimum", 0),
        (f"{LEASE}|properties|containers|maximum", GONE),
        (f"{LEASE}|properties|location", lambda old: {"anyOf": [{"type": "null"}, old]}),
        (f"{ORDER}|properties|note", {"type": "string"}),
        (f"{ORDER}|properties|cost", {"type": "integer"}),
    ],
)
def test_a_change_that_old_clients_survive_passes(address, change):
    assert breaking_changes(DOCUMENT, edited(address, change)) == []


def test_a_schema_may_be_renamed_or_contain_itself():
    renamed = json.loads(json.dumps(DOCUMENT).replace('SupplyOrder"', 'Lease"'))
    assert breaking_changes(DOCUMENT, renamed) == []
    nested = edited(f"{ORDER}|properties|parent", {"$ref": "#/components/schemas/SupplyOrder"})
    assert breaking_changes(nested, copy.deepcopy(nested)) == []


def test_writing_the_document_again_does_not_get_a_break_past_the_check(tmp_path, monkeypatch):
    monkeypatch.setattr("app.openapi.build_routes", lambda: API)
    written, baseline = tmp_path / "openapi.json", tmp_path / "released.json"
    files = [str(written), "--baseline", str(baseline)]
    with pytest.raises(SystemExit, match="is missing"):
        main([*files, "--check"])
    baseline.write_text(json.dumps(edited("paths|/v1/ships", DOCUMENT["paths"]["/v1/legs"])))
    main(files)
    with pytest.raises(SystemExit, match="GET /v1/ships: the route is removed"):
        main([*files, "--check"])
    main([*files, "--release"])
    main([*files, "--check"])
    written.write_text("{}")
    with pytest.raises(SystemExit, match="out of date"):
        main([*files, "--check"])


def test_a_schema_keeps_its_name_when_its_module_moves_to_a_layer():
    named_by_module = {name for name in DOCUMENT["components"]["schemas"] if name.startswith("app__")}
    assert named_by_module == {"app__legs__schemas__Load", "app__moves__schemas__Load"}


def test_no_two_schemas_share_a_title():
    titles = [schema["title"] for schema in build_routes().openapi()["components"]["schemas"].values()]
    assert sorted(titles) == sorted(set(titles))
