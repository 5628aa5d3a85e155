import pytest
from fastapi.testclient import TestClient
from sqlalchemy import select

from app.cli import main
from app.kit.settings import Settings
from app.server import create_app
from db.base import metadata


@pytest.fixture
def keys(database_url, monkeypatch, capsys):
    """Runs `headhaul keys`, with a ledger apart from the server's, as another process has."""
    monkeypatch.setenv("HEADHAUL_DATABASE_URL", database_url)

    def run(*words, status=0):
        capsys.readouterr()
        assert main(["keys", *words]) == status
        printed = capsys.readouterr()
        return (printed.err if status else printed.out).removesuffix("\n")

    return run


@pytest.fixture
def client(database_url):
    with TestClient(create_app(Settings(database_url=database_url))) as client:
        yield client


def ask(client, key):
    return client.get("/v1/jobs", headers={"Authorization": f"Bearer {key}"})


def test_a_key_works_and_stops_working_at_once(keys, client):
    assert ask(client, "hh_unknown").json()["code"] == "invalid_key"
    old = keys("create", "desk", "--role", "viewer")
    assert ask(client, old).status_code == 200
    keys("revoke", "desk")
    assert ask(client, old).status_code == 401
    new = keys("create", "desk", "--role", "viewer")
    assert (ask(client, old).status_code, ask(client, new).status_code) == (401, 200)


def test_a_key_is_neither_stored_nor_listed(keys, database):
    key = keys("create", "acme-desk", "--role", "agent", "--account", "ACME")
    with database.read() as connection:
        stored = str([connection.execute(select(table)).all() for table in metadata.tables.values()])
    assert "acme-desk" in stored and key[3:] not in stored
    assert keys("list").splitlines()[1].split()[:3] == ["acme-desk", "agent", "ACME"]


def test_an_agent_always_has_an_account(keys):
    keys("create", "acme", "--role", "agent")
    assert keys("list").splitlines()[1].split()[:3] == ["acme", "agent", "acme"]


def test_mistakes_are_refused_in_a_line(keys):
    keys("create", "desk", "--role", "viewer")
    assert "is in force" in keys("create", "desk", "--role", "planner", status=1)
    assert "not limited to one account" in keys("create", "b", "--role", "viewer", "--account", "A", status=1)
    assert "printable" in keys("create", "a\nb", "--role", "viewer", status=1)
    assert "No key named 'dusk'" in keys("revoke", "dusk", status=1)
    assert len(keys("list").splitlines()) == 2


def test_every_route_under_v1_asks_for_a_key(client):
    paths = client.get("/openapi.json").json()["paths"]
    routes = [(method, path) for path in paths if path.startswith("/v1/") for method in paths[path]]
    assert routes
    for method, path in routes:
        response = client.request(method, path.replace("{", "").replace("}", ""))
        assert (response.status_code, response.json()["code"]) == (401, "missing_key"), (method, path)
        assert response.headers["www-authenticate"] == "Bearer"
        assert paths[path][method]["security"] == [{"key": []}]


def test_roles_on_plans_and_jobs(keys, client):
    allowed = {"agent": [], "system": [], "viewer": ["GET"], "planner": ["GET", "POST"]}
    routes = [("GET", f"/v1/{path}") for path in ("jobs", "jobs/x", "plans", "plans/x", "plans/current")]
    routes += [("POST", "/v1/plans"), ("POST", "/v1/plans/x/activate")]
    for role, methods in allowed.items():
        headers = {"Authorization": "Bearer " + keys("create", role, "--role", role)}
        for method, path in routes:
            refused = client.request(method, path, headers=headers).status_code in (401, 403)
            assert refused == (method not in methods), (role, method, path)
