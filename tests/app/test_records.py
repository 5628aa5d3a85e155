import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
import sqlalchemy as sa

import db.bookings
import db.contracts
import db.ledger
import db.moves
import db.quotes
from db.bookings import BookedLine, Booking, Details
from db.records import Codec
from tests.support.api import shipment
from tests.support.ledgers import hold_every_kind, post


@pytest.fixture(scope="module")
def connection(shared_api):
    hold_every_kind(shared_api)
    post(shared_api.planner, "/v1/quotes", shipment(), 201)
    with shared_api.context.database.read() as connection:
        yield connection


@pytest.mark.parametrize(
    ("table", "record", "codec"),
    [
        (db.bookings.bookings, Booking, db.bookings.CODEC),
        (db.quotes.quotes, db.quotes.Quote, db.quotes.CODEC),
        (db.contracts.contracts, db.contracts.Contract, db.contracts.CODEC),
        (db.contracts.allotments, db.contracts.Allotment, db.contracts.ALLOTMENT_CODEC),
        (db.moves.moves, db.moves.Move, Codec(db.moves.Move, db.moves.moves.c)),
    ],
)
def test_a_record_gives_back_the_row_that_it_was_read_from(connection, table, record, codec):
    rows = connection.execute(sa.select(table)).all()
    assert rows
    for row in rows:
        assert isinstance(codec.read(row), record)
        assert codec.row(codec.read(row)) == row._asdict()


def test_old_rows_and_events_take_the_defaults_of_later_fields(connection):
    @dataclass(frozen=True, kw_only=True)
    class LaterLine(BookedLine):
        hazardous: bool = False

    @dataclass(frozen=True, kw_only=True)
    class LaterDetails(Details):
        charges: float = 0.0

    @dataclass(frozen=True, kw_only=True)
    class Later(Booking):
        cargo: list[LaterLine]
        details: LaterDetails
        priority: int = 3

    codec = Codec(Later, db.bookings.bookings.c, cargo_class="class", details="grounds")
    later = codec.all(connection, sa.select(db.bookings.bookings))[0]
    assert (later.priority, later.cargo[0].hazardous, later.details.charges) == (3, False, 0.0)
    assert codec.read_named(db.ledger.events_of(connection, later.id)[-1]["data"]) == later


def test_mypy_refuses_a_misspelt_field(tmp_path):
    pytest.importorskip("mypy", reason="mypy comes with the lint extra")
    uses = [
        "b.custmer",
        "b.cargo[0].wieght_t",
        "b.details.aflot",
        "replace(b, staus='')",
        "b.cargo[0].weight_t",
    ]
    head = "from dataclasses import replace\nfrom db.bookings import Booking\ndef use(b: Booking) -> None:\n"
    (tmp_path / "use.py").write_text(head + "".join(f"    {use}\n" for use in uses))
    # Without the installed packages, which take far longer to check than the record does.
    options = ["--no-site-packages", "--ignore-missing-imports", "--follow-imports=silent", "--config-file="]
    command = [sys.executable, "-m", "mypy", *options, f"--cache-dir={tmp_path}", str(tmp_path / "use.py")]
    printed = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True).stdout
    errors = [line for line in printed.splitlines() if ": error:" in line]
    for name, error in zip(("custmer", "wieght_t", "aflot", "staus"), errors, strict=True):
        assert name in error
