import pytest

from app.kit.validation import model_fault
from tests.support.api import at, shipment
from tests.support.messages import faults

LINE = shipment()["cargo"][0]


@pytest.mark.parametrize(
    ("body", "field", "detail"),
    [
        (shipment(weight_t=-1), "cargo.0.weight_t", "Cargo line 1: the weight must be at least 0 t."),
        (
            shipment(cargo=[LINE, {"containers": 1}]),
            "cargo.1.equipment",
            "Cargo line 2: the equipment type is missing.",
        ),
        (
            shipment(1.5),
            "cargo.0.containers",
            "Cargo line 1: the number of containers must be a whole number.",
        ),
        (
            shipment(10**6),
            "cargo.0.containers",
            "Cargo line 1: the number of containers must be at most 100,000.",
        ),
        (shipment(cargo=[]), "cargo", "The cargo must have at least 1 line."),
        (shipment(cargo=[3]), "cargo.0", "Cargo line 1 must be a set of named values."),
        (shipment(origin=""), "origin", "The origin must not be blank."),
        (shipment(mode="x"), "mode", "The mode must be decide or record."),
        (shipment(colour=1), "colour", "There is no field 'colour'."),
        (shipment(currency="eur"), "currency", "The currency must be three capital letters, such as USD."),
        (
            shipment(override={"reason": " "}),
            "override.reason",
            "Override: the reason must hold more than spaces.",
        ),
        (
            shipment(ready=at(-2)),
            "ready",
            "The ready date is 2 Jan 2027 00:00 UTC, but it is already 4 Jan 2027 00:00 UTC.",
        ),
        (
            shipment(cargo=[LINE, LINE | {"equipment": "X"}]),
            "cargo.1.equipment",
            "Cargo line 2: There is no equipment 'X'.",
        ),
    ],
)
def test_a_fault_is_named_in_words(shared_api, body, field, detail):
    problem = shared_api.planner.post("/v1/decisions", json=body).json()
    assert (problem["field"], problem["detail"]) == (field, detail)


def test_no_field_of_any_request_is_refused_in_a_programmers_words(shared_api):
    """Every field of every JSON body gets values of each wrong kind. An unknown field stops the request."""
    document, seen = shared_api.anonymous.get("/openapi.json").json(), set()
    for path, methods in document["paths"].items():
        for method, route in methods.items():
            body = route.get("requestBody", {}).get("content", {}).get("application/json", {})
            schema = body.get("schema", {})
            name = schema.get("anyOf", [schema])[0].get("$ref", "").rpartition("/")[2]
            model = document["components"]["schemas"].get(name, {})
            if model.get("additionalProperties") is not False:
                continue
            for value in (-1, 1e15, "", "?", [], [{}], {}):
                sent = dict.fromkeys([*model.get("properties", ()), "surplus"], value)
                address = path.replace("{", "").replace("}", "")
                problem = shared_api.planner.request(method, address, json=sent).json()
                seen |= {fault[part] for fault in problem.get("errors", ()) for part in ("detail", "mend")}
    assert len(seen) > 150
    assert [text for text in seen if faults(text) or "not valid" in text] == []


def test_what_a_programmer_needs_is_in_the_hint(api):
    booking = api.book()
    stale = api.planner.patch(f"/v1/bookings/{booking['id']}", json={}, headers={"If-Match": '"x"'})
    for response, needed in (
        (stale, "ETag"),
        (api.anonymous.get("/v1/plans"), "Authorization: Bearer"),
        (api.planner.post("/v1/decisions", json=shipment(weight_t=-1)), "`cargo.0.weight_t`"),
    ):
        problem = response.json()
        assert needed in problem["hint"] and "confirmable" not in problem
        assert not faults(f"{problem['detail']} {problem['mend']}")


def test_a_models_fault_loses_its_field_names_but_not_the_users():
    assert model_fault("lanes.1.max_price", "is below `min_price`") == "Lane 2, max price is below min price."
    assert model_fault(None, "there is no leg 'a_b'") == "There is no leg 'a_b'."
    assert (
        model_fault("weeks", "Input should be less than or equal to 8")
        == "Number of weeks: must be at most 8."
    )
