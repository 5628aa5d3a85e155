import pytest
from fastapi.testclient import TestClient

from app.core.keys.service import create_key
from app.kit.settings import Settings
from app.operations.tables.service import load_rows
from app.server import create_app
from tests.support.workbooks import NOW, records


@pytest.fixture
def clock(monkeypatch):
    """Set `clock.now` to move the time."""

    class Clock:
        now = NOW

    monkeypatch.setattr(Settings, "now", lambda _: Clock.now)
    return Clock


@pytest.fixture
def client(database_url, clock):
    """A planner's client, on an empty database."""
    with TestClient(create_app(Settings(database_url=database_url))) as client:
        key = create_key(client.app.state.context.ledger, "desk", "planner")
        client.headers["Authorization"] = f"Bearer {key}"
        yield client


@pytest.fixture
def ledger(client):
    """The ledger behind `client`, with the small workbook loaded, and its booking B1."""
    ledger = client.app.state.context.ledger
    load_rows(ledger, records())
    return ledger
