import pytest

from tests.app.edge.audit.test_audit import tampered
from tests.support.api import api_on_copy
from tests.support.ledgers import findings

RETIRED = "ended_at IS NOT NULL"
OPEN = "subject IN (SELECT id FROM bookings WHERE reference = 'open')"
DIRECT = "subject IN (SELECT id FROM bookings WHERE reference = 'direct')"


@pytest.fixture(scope="module")
def ledger(databases, retired_carrier):
    with api_on_copy(databases, retired_carrier) as api:
        assert findings(api) == []
        yield api


@pytest.mark.parametrize(
    ("statement", "check", "words"),
    [
        (f"DELETE FROM holds WHERE {DIRECT}", "holds", "number of holds"),
        (f"UPDATE holds SET boxes = boxes + 1 WHERE {RETIRED}", "holds", "boxes"),
        (f"UPDATE holds SET ended_at = 1 WHERE {OPEN}", "retirement", "had not finished"),
        (f"UPDATE holds SET ended_at = NULL WHERE {DIRECT}", "retirement", "3 subjects are retired"),
        (f"UPDATE holds SET ended_at = NULL WHERE {DIRECT}", "retirement", "a live hold sails it"),
        (f"UPDATE holds SET subject = 'stray' WHERE {DIRECT}", "retirement", "other subjects"),
        (f"UPDATE holds SET ended_at = ended_at + 1 WHERE {DIRECT}", "retirement", "stored as ended"),
        ("UPDATE holds SET ended_at = booked_at WHERE bound_for != ''", "retirement", "only some"),
        ("UPDATE bookings SET status = 'disrupted'", "retirement", "had not finished"),
        ("UPDATE workbook_locations SET turn_days = 90", "retirement", "had not finished"),
        ("DELETE FROM workbook_schedule WHERE call = 'LAX-1'", "retirement", "had not finished"),
        ("UPDATE carried_balances SET gained = gained + 1", "retirement", "gained is carried"),
        ("UPDATE carried_balances SET lost = 0", "retirement", "lost is carried"),
        ("UPDATE carried_balances SET repaired = 1", "retirement", "repaired is carried"),
        ("UPDATE carried_balances SET returns = '[]'", "retirement", "returns is carried"),
        ("DELETE FROM carried_balances WHERE location = 'USLAX'", "retirement", "it has none"),
        ("UPDATE retired_loads SET containers = containers + 1", "retirement", "kilograms"),
        ("UPDATE retired_loads SET ended_at = ended_at + 999999", "retirement", "kilograms"),
        ("DELETE FROM retired_loads", "retirement", "stored as None"),
        ("UPDATE retirement_horizon SET holds_before = holds_before + 1", "retirement", "holds_before"),
        ("UPDATE retirement_horizon SET calls_before = 0", "retirement", "calls_before"),
        ("UPDATE retirement_horizon SET longest_trip_s = 0", "retirement", "longer than"),
        ("DELETE FROM retirement_horizon", "retirement", "seq"),
        ("UPDATE events SET data = '{}' WHERE kind = 'retirement.holds'", "retirement", "the events give 0"),
    ],
)
def test_tampering_with_what_is_retired_is_found(ledger, statement, check, words):
    assert any(found.check == check and words in found.detail for found in tampered(ledger, statement))
