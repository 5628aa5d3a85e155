"""Writes share a commit, fail alone, and never leave a mirror different from the database."""

import gc
import random
import threading
import weakref
from contextlib import contextmanager, suppress

import numpy as np
import pytest
import sqlalchemy as sa

import db.ledger
import db.workbook
from app.core.ledger.idempotency import Idempotency
from app.kit.problems import Problem
from engine.carrier.holds import Hold
from tests.support.api import open_api, shipment


def hold(containers):
    return Hold(
        "cargo", "SHA-1:LAX-1", "22G1", containers, 10_000 * containers, containers, 0, 0.0, 1799020800
    )


def take(subject, containers, then=lambda txn: None, new=True):
    def write(txn):
        _ = txn.position
        seq = txn.record("test.held", subject, {}, holds=[hold(containers)], new=new)
        then(txn)
        return seq

    return write


def fail(txn):
    raise ValueError("spoilt")


def together(ledger, *writes):
    """Queue writes behind a blocked one, so that they share a transaction."""
    entered, release = threading.Event(), threading.Event()
    ledger._writer.submit(lambda txn: (entered.set(), release.wait(30)), None, None)
    assert entered.wait(30)
    futures = [
        ledger._writer.submit(w[0], None, w[1])
        if isinstance(w, tuple)
        else ledger._writer.submit(w, None, None)
        for w in writes
    ]
    release.set()
    return [future.exception(30) or future.result() for future in futures]


def assert_teu(api, teu):
    """The writer's mirror, the readers' and a fresh fold of the holds agree, and the events have no gap."""
    ledger = api.context.ledger
    position, seq = ledger.snapshot()
    leg = position.network.call_index["SHA-1"]
    assert position.booked[leg][0] == teu
    assert ledger.write_sync(lambda txn: txn.position.booked[leg][0]) == teu
    assert api.booked()["teu"] == teu
    with api.context.database.read() as connection:
        assert sorted(connection.scalars(sa.select(db.ledger.events.c.seq))) == list(range(1, seq + 1))


def test_waiting_writes_share_one_commit(api):
    commits = []
    sa.event.listen(api.context.database.engine, "commit", commits.append)
    seqs = together(api.context.ledger, *(take(f"s{n}", 1) for n in range(20)))
    assert seqs == list(range(seqs[0], seqs[0] + 20))
    assert len(commits) == 2  # the blocker's, and theirs
    assert_teu(api, 20)


@pytest.mark.parametrize("new", [True, False], ids=["buffered", "savepoint"])
@pytest.mark.parametrize(
    "fault",
    [fail, lambda txn: txn.connection.execute(db.ledger.events.insert(), {"seq": 1})],
    ids=["python", "sql"],
)
def test_a_failed_write_is_undone_alone(api, fault, new):
    first, second, third = together(api.context.ledger, take("a", 1), take("b", 10, fault, new), take("c", 2))
    assert isinstance(second, ValueError | sa.exc.IntegrityError)
    assert third == first + 1
    assert_teu(api, 3)


def test_a_bad_row_in_the_shared_insert_fails_only_its_write(api):
    outcomes = together(api.context.ledger, take("a", 1), take("a", 10), take("c", 2))
    assert [isinstance(outcome, sa.exc.IntegrityError) for outcome in outcomes] == [False, True, False]
    assert_teu(api, 3)


@pytest.mark.parametrize("landed", [False, True])
def test_a_failed_commit_is_a_503_and_a_retry_books_once(api, monkeypatch, landed):
    """The commit may fail, or only its confirmation."""
    database, write = api.context.database, api.context.database.write
    lost = sa.exc.OperationalError("COMMIT", None, OSError("connection lost"))

    @contextmanager
    def failing():
        with write() as connection:
            yield connection
            if not landed:
                raise lost
        raise lost

    def post():
        return api.system.post("/v1/bookings", json=shipment(3), headers={"Idempotency-Key": "k"})

    api.book(1)
    with monkeypatch.context() as patch:
        patch.setattr(database, "write", failing)
        response = post()
    assert (response.status_code, response.json()["code"]) == (503, "database_unavailable")
    assert_teu(api, 8 if landed else 2)
    assert post().status_code == 201
    assert_teu(api, 8)


def test_tables_of_a_failed_write_are_never_served(api):
    """The next event takes the number of the one rolled back, and must not inherit its network."""
    vessels = db.ledger.metadata.tables["workbook_vessels"]

    def shrink(txn):
        txn.connection.execute(vessels.update().values(teu=1))
        db.workbook.set_version(txn.connection, "vessels", txn.seq + 1, 3, txn.now)
        txn.record("tables.changed", "tables", {})
        assert txn.network.capacity[0][0] == 1
        fail(txn)

    with pytest.raises(ValueError, match="spoilt"):
        api.context.ledger.write_sync(shrink)
    api.context.ledger.write_sync(lambda txn: txn.record("tables.changed", "tables", {}))
    assert api.viewer.get("/v1/legs/SHA-1").json()["capacity"]["teu"] == 100
    assert api.book(5)["status"] == "confirmed"


def test_one_key_twice_in_one_commit_runs_once(api):
    once, other = Idempotency("", "k", "body"), Idempotency("", "k", "another")
    first, again, refused = together(
        api.context.ledger, (take("a", 1), once), (take("b", 1), once), (take("c", 1), other)
    )
    assert again == first
    assert isinstance(refused, Problem) and refused.code == "idempotency_key_reused"
    assert_teu(api, 1)


def test_a_write_cannot_wait_for_another(api):
    ledger = api.context.ledger
    with pytest.raises(RuntimeError, match="cannot wait"):
        ledger.write_sync(lambda txn: ledger.write_sync(fail))


def test_two_ledgers_follow_a_plain_model_through_random_changes(api):
    """The model is a dict of containers by booking; a 42G1 is 2 TEU, and 10 + 3.8 t."""
    chance, model = random.Random(7), {}
    with open_api(api.url, api.keys) as other:
        for _ in range(50):
            side, count = chance.choice([api, other]), chance.randint(1, 20)
            action = chance.choice(["book", "book", "amend", "amend", "cancel"]) if model else "book"
            if action == "book":
                booking = side.book(count)
                assert (booking["status"] == "confirmed") == (sum(model.values()) + count <= 50)
                if booking["status"] == "confirmed":
                    model[booking["id"]] = count
            elif action == "amend":
                name = chance.choice(list(model))
                fits = sum(model.values()) - model[name] + count <= 50
                response = side.planner.patch(
                    f"/v1/bookings/{name}", json={"cargo": shipment(count)["cargo"]}
                )
                assert response.status_code == (200 if fits else 409)
                model[name] = count if fits else model[name]
            else:
                name = chance.choice(list(model))
                assert side.planner.post(f"/v1/bookings/{name}/cancel").status_code == 200
                del model[name]
            total = sum(model.values())
            expected = {"teu": 2 * total, "tonnes": round(13.8 * total, 4), "plugs": 0}
            assert chance.choice([api, other]).booked() == expected
        assert_teu(other, 2 * total)
    fresh, _ = api.context.ledger.snapshot()
    assert np.array_equal(api.context.ledger.write_sync(lambda txn: txn.position.stock.copy()), fresh.stock)


def test_a_refused_write_leaves_no_cycle_that_holds_its_mirror(api):
    batches = []

    def refuse(txn):
        batches.append(weakref.ref(txn._batch))
        raise Problem(409, "refused", "No.")

    gc.disable()
    try:
        with suppress(Problem):
            api.context.ledger.write_sync(refuse)
        api.context.ledger.write_sync(lambda txn: None)
        assert batches[0]() is None
    finally:
        gc.enable()
