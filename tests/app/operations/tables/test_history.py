"""History in blocks reads and changes as a plain list of rows would, and a failed load leaves it whole."""

import gzip
import random
from collections import Counter

import pytest
import sqlalchemy as sa

from app.core.ledger.mirror import Mirror
from app.kit.problems import Problem
from app.operations.tables import history as changes
from app.operations.tables import service
from app.operations.tables.service import Options, load_path, load_rows
from app.workbook import files
from app.workbook.edits import draft_of_patch, draft_of_records
from db import history, workbook
from tests.support.ledgers import findings

pytestmark = pytest.mark.database


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(history, "BLOCK_ROWS", 8)
    monkeypatch.setattr(history, "TAIL_ROWS", 4)
    monkeypatch.setattr(changes, "REDONE_ROWS", 10)


def asked(number, lane=("DEHAM", "SEGOT")):
    row = {"requested": "2026-12-01", "ready": "2026-12-15", "origin": lane[0], "destination": lane[1]}
    row |= {"equipment": "42G1", "containers": number, "outcome": "accepted", "reference": f"R{number // 2}"}
    return row | {"customer": "Åse" if number % 3 == 0 else None, "rate": 900.25}


def append(ledger, numbers, superseded=(), **options):
    draft = draft_of_patch("history", map(asked, numbers), ())
    draft.edits["history"].superseded = frozenset(superseded)
    return service.load(ledger, draft, Options(**options))


def replace(ledger, numbers, **options):
    return load_rows(ledger, {"history": map(asked, numbers)}, **options)


def stored(ledger):
    with ledger.database.read() as connection:
        return [row["containers"] for row in workbook.read_rows(connection, "history")]


def unused_blobs(ledger):
    with ledger.database.read() as connection:
        used = {block.blob for block in history.list_blocks(connection)}
        return len(set(connection.scalars(sa.select(history.blobs.c.id))) - used)


@pytest.mark.slow
def test_any_run_of_edits_matches_a_list(ledger):
    draw, expected = random.Random(0), []
    for _ in range(40):
        kind, given = draw.choice("aasr"), [draw.randint(1, 30) for _ in range(draw.choice((0, 1, 2, 9)))]
        gone = {f"R{draw.randrange(15)}" for _ in range(3)} if kind == "s" else set()
        given += [number for number in expected if kind == "r" and draw.random() < 0.8]
        left, kept = Counter(given), []
        for number in expected:
            at_stake = kind == "r" or f"R{number // 2}" in gone
            kept += [number] * (not at_stake or left[number] > 0)
            left[number] -= at_stake and left[number] > 0
        new = []
        for number in reversed(given):
            new[:0] = [number] * (left[number] > 0)
            left[number] -= 1
        before = stored(ledger)
        for dry_run in (True, False):
            assert stored(ledger) == before
            edit = (replace, given) if kind == "r" else (append, given, gone)
            counts = edit[0](ledger, *edit[1:], dry_run=dry_run)["tables"]["history"]
            assert [counts[name] for name in ("added", "removed")] == [len(new), len(before) - len(kept)]
        expected = kept + new
        assert (stored(ledger), counts["rows"], unused_blobs(ledger)) == (expected, len(expected), 0)


def test_an_append_reads_only_the_last_block(ledger, monkeypatch):
    replace(ledger, range(1, 43))
    read, seen = history.read, []
    monkeypatch.setattr(
        history, "read", lambda db, block, *rest: seen.append(block.row_count) or read(db, block, *rest)
    )
    monkeypatch.setattr(history, "list_blocks", None)
    append(ledger, [50])
    assert seen == [2]


@pytest.mark.parametrize("cleaned", [True, False], ids=["refused", "killed"])
def test_a_load_that_stops_leaves_the_old_rows(ledger, monkeypatch, cleaned):
    replace(ledger, range(1, 21))
    with monkeypatch.context() as patch, pytest.raises(Problem):
        if not cleaned:
            patch.setattr(changes, "sweep", lambda *given: None)
        service.load(
            ledger, draft_of_records({"history": map(asked, range(30, 60))}), Options(if_match='"x"')
        )
    assert (stored(ledger), unused_blobs(ledger)) == ([*range(1, 21)], 0 if cleaned else 4)
    append(ledger, [7])
    assert unused_blobs(ledger) == (0 if cleaned else 4)  # they may be of a load that is still running
    with ledger.database.write() as connection:
        connection.execute(history.loose.update().values(kept_until=history.loose.c.kept_until - 90_000))
    append(ledger, [8])
    assert unused_blobs(ledger) == 0


def meanwhile(ledger, numbers, other):
    with changes.staged(ledger.database, draft_of_records({"history": map(asked, numbers)}), False) as draft:
        write = service.loading(ledger, draft, Options())
        other()
        return ledger.write_sync(write)["tables"]["history"]


@pytest.mark.parametrize("size", [2, 18])
def test_a_replacement_also_replaces_what_was_appended_meanwhile(ledger, size):
    replace(ledger, range(1, size + 1))
    counts = meanwhile(ledger, range(2, size + 3), lambda: [append(ledger, [90 + n]) for n in range(3)])
    assert (stored(ledger), unused_blobs(ledger)) == ([*range(2, size + 3)], 0)
    assert [counts[name] for name in ("rows", "added", "removed")] == [size + 1, 2, 4]


def test_a_long_load_gives_way_to_a_change_of_what_it_rests_on(ledger):
    replace(ledger, range(1, 21))
    zone = draft_of_patch("locations", [{"code": "DEHAM", "timezone": "Asia/Tokyo"}], ())
    for other in (lambda: replace(ledger, range(50, 70)), lambda: service.load(ledger, zone, Options())):
        with pytest.raises(Problem, match="were changed"):
            meanwhile(ledger, range(1, 25), other)
        assert (stored(ledger), unused_blobs(ledger)) == ([*range(50, 70)], 0)


def test_over_http_it_pages_filters_exports_and_keeps_the_network(unplanned_api, monkeypatch, tmp_path):
    monkeypatch.setattr(files, "LONG_BYTES", 0)
    api, given = unplanned_api, [asked(number, ("CNSHA", "USLAX")) for number in range(1, 31)]
    text = "\n".join(
        ",".join(str(cell or "") for cell in row) for row in (given[0], *map(dict.values, given))
    )
    headers = {"Content-Type": "application/gzip"}
    tag = api.planner.put(
        "/v1/tables/history", content=gzip.compress(text.encode()), headers=headers
    ).headers["etag"]

    def listed(**query):
        page = api.viewer.get("/v1/tables/history", params={"limit": 4, **query}).json()
        more = listed(**query | {"cursor": page["next"]}) if page["next"] else []
        return [item["containers"] for item in page["items"]] + more

    assert listed(origin="cnsha") == [*range(1, 31)]
    assert (listed(customer="Åse"), listed(reference="R4")) == ([*range(3, 31, 3)], [8, 9])
    assert api.viewer.get("/v1/tables/history", headers={"If-None-Match": tag}).status_code == 304
    (tmp_path / "book.zip").write_bytes(api.viewer.get("/v1/export").content)
    report = load_path(api.context.ledger, tmp_path / "book.zip")
    assert [report["tables"]["history"][name] for name in ("rows", "added", "removed")] == [30, 0, 0]

    def compiled():
        """What a process that rebuilds its network makes anew, once both its mirrors have caught up."""
        assert api.viewer.get("/v1/legs").status_code == 200
        return api.context.ledger.write_sync(lambda txn: txn.network.terms)

    before, folds, fold = compiled(), [], Mirror.__init__
    monkeypatch.setattr(Mirror, "__init__", lambda *given: folds.append(1) or fold(*given))
    assert (
        api.planner.patch("/v1/tables/history", json=given[:1], headers={"If-Match": tag}).status_code == 200
    )
    assert (
        api.planner.patch("/v1/tables/history", json=given[:1], headers={"If-Match": tag}).status_code == 412
    )
    assert compiled() is before and not folds
    assert listed()[-2:] == [30, 1] and not findings(api)
    report = load_path(api.context.ledger, tmp_path / "book.zip", dry_run=True)
    assert "stale_export" in [warning["code"] for warning in report["warnings"]]
    assert [(row["change"], row["old"]["containers"]) for row in report["changes"]] == [("removed", 1)]
