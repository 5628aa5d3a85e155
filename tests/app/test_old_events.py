"""Old events take less disk once the night has packed them, and read as before."""

import pytest
import sqlalchemy as sa

from app.core.jobs.nightly import prune
from app.edge.backup.archive import back_up, restore
from db import old_events, packing
from db.database import Database
from db.ledger import events
from tests.support.api import shipment
from tests.support.ledgers import findings, post


def forms(api):
    with api.context.database.read() as connection:
        query = "SELECT typeof(data), length(data) FROM events WHERE kind LIKE 'booking.%' ORDER BY seq"
        return connection.exec_driver_sql(query).all()


def test_packed_events_read_as_before_in_every_way(api, databases, tmp_path, monkeypatch):
    if not api.context.database.is_sqlite:
        pytest.skip("Postgres packs by itself")
    monkeypatch.setattr(old_events, "NEWEST_LEFT", 2)
    monkeypatch.setattr(old_events, "AT_ONCE", 4)
    made = [api.book(customer="Müller & Söhne")["id"] for _ in range(5)]
    post(api.planner, "/v1/quotes", shipment(rate=None))
    for booking in made:
        post(api.planner, f"/v1/bookings/{booking}/cancel")

    def read():
        paths = ("/v1/events", f"/v1/bookings/{made[0]}", "/v1/legs/SHA-1")
        return api.dump(), [api.planner.get(path).content for path in paths]

    before, as_text = read(), forms(api)
    for _ in range(2):
        prune(api.context.database, api.context.settings)
    assert [form for form, _ in forms(api)] == ["blob"] * 8 + ["text"] * 2
    assert all(3 * now[1] < then[1] for now, then in zip(forms(api)[:8], as_text, strict=False))
    assert read() == before and findings(api) == []

    back_up(api.context.database, tmp_path / "backup.zip", 0)
    restored = Database(databases.empty())
    restore(restored, tmp_path / "backup.zip")
    with restored.read() as connection:
        assert connection.execute(sa.select(events).order_by(events.c.seq)).all() == before[0][1]
    restored.close()


def test_a_value_that_was_packed_once_still_opens_and_a_damaged_one_is_noticed():
    stored = bytes.fromhex("58a42936a318ab26a670a8050003f60d07")
    assert packing.load(stored) == {"status": "confirmed", "mode": "decide"}
    for damaged in (stored[:-1] + bytes([stored[-1] ^ 1]), stored[:8], b"{}"):
        with pytest.raises(ValueError):
            packing.load(damaged)
