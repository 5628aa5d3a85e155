import json

import pytest
import sqlalchemy as sa

from app.cli import main
from app.edge.audit.checks import audit
from tests.support.ledgers import findings, hold_every_kind, post


@pytest.fixture(scope="module")
def subjects(shared_api):
    held = hold_every_kind(shared_api)
    return {**held, "roll": post(shared_api.planner, "/v1/roll-plans")["id"]}


def tampered(api, statement, **values):
    """The findings after a statement, which is then rolled back."""
    with api.context.database.engine.connect() as connection:
        assert connection.execute(sa.text(statement), values).rowcount
        return audit(connection).findings


def test_a_sound_ledger_passes(shared_api, subjects):
    assert findings(shared_api) == []


@pytest.mark.parametrize("kind", ["cargo", "allotment", "move", "supply"])
@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE holds SET boxes = boxes + 1 WHERE subject = :subject",
        "UPDATE holds SET itinerary = 'SHA-5' WHERE subject = :subject",
        "DELETE FROM holds WHERE subject = :subject",
        "UPDATE holds SET subject = 'stray' WHERE subject = :subject",
        "UPDATE events SET posted = '[]' WHERE subject = :subject",
        "DELETE FROM events WHERE subject = :subject",
    ],
)
def test_tampering_with_a_hold_of_any_kind_is_found(shared_api, subjects, kind, statement):
    assert subjects[kind] in {
        found.subject for found in tampered(shared_api, statement, subject=subjects[kind])
    }


@pytest.mark.parametrize(
    ("statement", "check", "words"),
    [
        ("UPDATE bookings SET freight = freight + 1", "bookings", "freight"),
        ("UPDATE bookings SET status = 'cancelled'", "bookings", "status"),
        ("UPDATE bookings SET cargo = '[]'", "bookings", "cargo"),
        ("DELETE FROM bookings", "bookings", "is not in bookings"),
        ("UPDATE contracts SET rate = 1", "contracts", "rate"),
        ("UPDATE quotes SET expires_at = expires_at + 1", "quotes", "expires_at"),
        ("UPDATE moves SET containers = 1", "moves", "containers"),
        ("UPDATE supply_orders SET status = 'cancelled'", "supply_orders", "status"),
        ("DELETE FROM allotments", "allotments", "is not in allotments"),
        ("UPDATE roll_plans SET status = 'applied'", "roll_plans", "status"),
        ("DELETE FROM events WHERE seq = 3", "events", "event 4 follows event 2"),
        ("UPDATE events SET posted = '[1]' WHERE kind = 'move.ordered'", "holds", "malformed"),
        ("UPDATE ledger_head SET seq = seq + 1", "events", "seq"),
        ("UPDATE ledger_head SET tables_seq = 0", "events", "tables_seq"),
        ("DELETE FROM active_plan", "plan", "active plan"),
        ("UPDATE api_keys SET role = 'planner'", "keys", "role"),
        ("DELETE FROM workbook_schedule WHERE id = 1", "tables", "number of rows"),
    ],
)
def test_other_tampering_is_found(shared_api, subjects, statement, check, words):
    assert any(found.check == check and words in found.detail for found in tampered(shared_api, statement))


def test_the_command(api, databases, monkeypatch, capsys):
    made = api.book(2)
    monkeypatch.setenv("HEADHAUL_DATABASE_URL", api.url)
    assert main(["audit"]) == 0 and "equals its events" in capsys.readouterr().out
    with api.context.database.write() as connection:
        connection.exec_driver_sql("UPDATE holds SET containers = 9")
    assert main(["audit"]) == 1
    assert (
        capsys.readouterr().out
        == f"{made['id']}: a hold's containers is stored as 9, but the events give 2\n"
    )
    assert main(["audit", "--json"]) == 1 and len(json.loads(capsys.readouterr().out)["findings"]) == 1
    monkeypatch.setenv("HEADHAUL_DATABASE_URL", databases.empty())
    assert main(["audit"]) == 1 and "is empty" in capsys.readouterr().err
