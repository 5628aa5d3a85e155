"""Schemathesis against the OpenAPI document: no request gets a 5xx, or an answer that it does not describe.

Generated ids and codes name nothing, so such requests stop at the first look-up. To reach further, most
cases are the route's known good request with a few generated parts grafted on.
"""

import json
import os

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.core.failures import FailureGroup
from schemathesis.specs.openapi import checks

from app.server import build_routes
from tests.support.api import api_on_copy
from tests.support.edges import variants
from tests.support.ledgers import findings
from tests.support.routes import ROUTES

SEED = int(os.environ.get("HEADHAUL_TEST_SEED", 1))
CASES = int(os.environ.get("HEADHAUL_TEST_CASES", 14))
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]
DOCUMENT = build_routes().openapi()
DESCRIBED = [route for route in ROUTES if route.label.split()[1] in DOCUMENT["paths"]]


@pytest.fixture(scope="module")
def schema():
    return schemathesis.openapi.from_dict(DOCUMENT)


@pytest.fixture
def ids(trading_carrier):
    return trading_carrier[2]


@pytest.fixture
def traded(databases, trading_carrier):
    with api_on_copy(databases, trading_carrier) as api:
        yield api


@pytest.fixture(scope="module")
def unchanging(databases, trading_carrier):
    with api_on_copy(databases, trading_carrier) as api:
        yield api


def graft(draw, good, generated):
    """The good body, with one part taken from the generated one."""
    if good and generated and isinstance(good, list) and isinstance(generated, list):
        return [graft(draw, good[0], generated[0])]
    if isinstance(good, dict) and isinstance(generated, dict):
        names = [draw(st.sampled_from(sorted(generated)))] if generated else []
        return {**good, **{name: graft(draw, good.get(name), generated[name]) for name in names}}
    return generated


def check(client, case):
    request = case.as_transport_kwargs(base_url=str(client.base_url))
    # Unlike the client's own encoders, these take lone surrogates and header values beyond ASCII.
    body = json.dumps(request["json"]) if "json" in request else request.get("data")
    headers = {name: str(value).encode("latin-1") for name, value in request["headers"].items()}
    headers.pop("Authorization", None)
    parts = {"content": body} if isinstance(body, str | bytes) else {"data": body}
    if files := request.get("files"):
        parts = {"files": [(name, ("book.zip", ascii(part).encode())) for name, part in files]}
    sent = client.build_request(
        request["method"], request["url"], params=request["params"], headers=headers, **parts
    )
    sent.read()
    answer = client.send(sent)
    case.validate_response(answer, checks=CHECKS)


def test_each_good_request_gets_the_answer_that_is_described(schema, traded, ids):
    for route in DESCRIBED:
        answer = route.send(traded.planner, ids)
        assert answer.status_code == route.status, route.label
        case = schema.find_operation_by_label(route.label).Case(path_parameters=route.path_parameters(ids))
        case.validate_response(answer, checks=CHECKS)


def generated(api, operation, route, ids):
    """Valid and invalid cases as Schemathesis draws them, and as many that are grafted."""

    @seed(SEED)
    @settings(
        max_examples=CASES if route.body is not None else CASES // 2,
        database=None,
        deadline=None,
        phases=[Phase.generate],  # a write changes what the next one meets, so cases cannot be shrunk
        suppress_health_check=list(HealthCheck),
    )
    @given(st.data())
    def run(data):
        mode = data.draw(st.sampled_from([None, None, *GenerationMode]))
        case = data.draw(operation.as_strategy(generation_mode=mode or GenerationMode.POSITIVE))
        if mode is None:
            case.path_parameters, case.headers = route.path_parameters(ids), {}
            filters = data.draw(st.permutations(sorted((case.query or {}).items())))[:2]
            case.query = dict(filters) | route.query_parameters(ids)
            if isinstance(route.body, dict | list):
                case.body, case.media_type = graft(data.draw, route.body, case.body), "application/json"
        check(api.agent if "agent" in route.roles and data.draw(st.booleans()) else api.planner, case)

    run()


def at_the_edges(api, operation, route, ids):
    """The good request with each field and parameter in turn at each of its edges."""
    described = DOCUMENT["paths"][operation.path][operation.method]
    good, changes = {"path_parameters": route.path_parameters(ids)}, []
    if isinstance(route.body, dict | list):
        good |= {"body": route.body, "media_type": "application/json"}
        body = described["requestBody"]["content"]["application/json"]["schema"]
        changes += [{"body": value} for value in variants(DOCUMENT, body, route.body) if value is not None]
    for parameter in described.get("parameters", ()):
        if parameter["in"] == "query":
            values = variants(DOCUMENT, parameter["schema"], None)
            changes += [{"query": {parameter["name"]: v}} for v in values if "\\ud800" not in ascii(v)]
    for change in changes:
        try:
            check(api.planner, operation.Case(**good | change))
        except FailureGroup as failure:
            pytest.fail(f"{change!a:.1000}: {failure.exceptions[0]!s:.1000}")


@pytest.mark.slow
@pytest.mark.parametrize("route", DESCRIBED, ids=lambda route: route.label)
def test_odd_requests_get_the_answers_that_are_described(request, schema, ids, route):
    api = request.getfixturevalue("unchanging" if "viewer" in route.roles else "traded")
    operation = schema.find_operation_by_label(route.label)
    generated(api, operation, route, ids)
    at_the_edges(api, operation, route, ids)
    assert "viewer" in route.roles or not findings(api)
