import re

import pytest
from fastapi.testclient import TestClient

from app.server import build_routes


@pytest.fixture(scope="module")
def client():
    return TestClient(build_routes())


def test_the_reference_loads_only_its_own_files(client):
    page = client.get("/docs")
    assert page.headers["content-security-policy"].startswith("default-src 'self'")
    files = re.findall(r'(?:src|href)="(?!data:)([^"]+)"', page.text)
    assert len(files) == 3
    for address in files:
        assert address.startswith("docs/static/")
        assert client.get(f"/{address}").status_code == 200


def test_operations_have_their_own_names_and_declare_problem_documents(client):
    document = client.get("/openapi.json").json()
    operations = [operation for path in document["paths"].values() for operation in path.values()]
    assert len({operation["operationId"] for operation in operations}) == len(operations)
    for operation in operations:
        for status, response in operation["responses"].items():
            if int(status) >= 400:
                assert list(response["content"]) == ["application/problem+json"], operation["operationId"]


def test_every_reference_resolves(client):
    response = client.get("/openapi.json")
    named = set(re.findall(r"#/components/schemas/([^\"]+)", response.text))
    assert "ProblemDocument" in named
    assert named <= response.json()["components"]["schemas"].keys()
