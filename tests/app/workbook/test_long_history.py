"""The reader of long files gives the rows, faults and warnings that the ordinary one gives."""

import csv
import gzip
import io
import random
import shutil
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from app.workbook import faults, files, sources
from app.workbook.bulk import batches, reading
from app.workbook.edits import draft_of_sheets
from app.workbook.faults import Findings, WorkbookError
from app.workbook.merge import merge
from tests.support.workbooks import NOW, SMALL, as_zip

LOCATIONS = "code,handling_cost,timezone\nDEHAM,1,Europe/Berlin\nAULDH,1,Australia/Lord_Howe\nusnyc,1,\n"
HEADER = "Requested,ready,origin,destination,equipment,containers,outcome,reference,class,rate,Customer"
HEADER += ",cancelled,weight_t,quoted,remark"
CLOCKS = (
    "%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M %p", "%d.%m.%y", "%Y%m%d",
    "%Y-%m-%dT%H:%M:%S.%f+05:30", "%d %b %Y %H:%M:%S.%f", "%Y年%m月%d日 %H:%M",
)  # fmt: skip
ODD = {
    "time": ("", "soon", "03/04/2027 10:15:20.25", "2027-03-01 24:00", "2027-03-01 24:30", "46100.75", "yes",
             "2027-03-28 02:30", "2026-10-04 02:15", "2026-10-04 02:45", "1980-01-01 10:11", "0", "#N/A",
             "2027-03-01T10:11:13.5Z", "2027-03-01T10:11:59.6Z", "2027-03-01 10:61", "2029-05-05 1:05:07"),
    "figure": ("", " 7 ", "1.860", "1,5", "1.42", "-3", "x", "€5", "$5", "0.01", "99", "1e2", "5.00006", "0"),
    "word": ("", " deham", "DE HAM", "NOOSL", "40NOR", "40hc", "Total", "won", "'=1", "a\x07", "x" * 70, "5",
             "1.2E+15", "Err:502", "a  b", 'say "so"', "two\nlines", "a,b;c", "Åse\u00a0", "```"),
}  # fmt: skip
KINDS = ["time"] * 2 + ["word"] * 3 + ["figure"] + ["word"] * 3 + ["figure", "word", "time"]
KINDS += ["figure", "figure", "word"]


def outcome(monkeypatch, name, content, long, encoding=None):
    monkeypatch.setattr(files, "LONG_BYTES", 0 if long else 2**25)
    monkeypatch.setattr(files, "LONG_ROWS", 0 if long else 2**25)
    monkeypatch.setattr(sources, "CHUNK_BYTES", 4096)
    monkeypatch.setattr(reading, "TOP_CHARACTERS", 300)
    given = [("locations.csv", LOCATIONS.encode()), ("classes.csv", b"class\nsaver\n"), (name, content)]
    seen, findings = [], Findings()
    monkeypatch.setattr(Findings, "copy", lambda self: self)  # so that warnings are seen beside faults
    try:
        draft = draft_of_sheets(files.read_files(given, findings, encoding), findings)
        assert findings.count or (draft.edits["history"].long is not None) == long
        tables = merge(draft, {}, NOW)[0]
        seen = [list(tables["history"]), tables["locations"]]
    except WorkbookError:
        pass
    return seen, findings.count, findings.faults, findings.warnings


def both_ways(monkeypatch, name, content, encoding=None):
    ordinary, long = (outcome(monkeypatch, name, content, long, encoding) for long in (False, True))
    for ours, theirs in zip(long[::-1], ordinary[::-1], strict=True):
        assert ours == theirs
    return long


def rows_of(draw, count, clock="%Y-%m-%dT%H:%M:%SZ", mark="."):
    for number in range(count):
        asked = datetime(2026, 10, 5, tzinfo=UTC) + timedelta(seconds=draw.uniform(0, 1.4e7))
        ready, gone = asked + timedelta(days=draw.randint(1, 30)), draw.random() < 0.2
        yield [
            asked.strftime(clock),
            f"{ready:%Y-%m-%d}",
            *draw.sample(("DEHAM", "auldh", "USNYC"), 2),
            draw.choice(("42G1", "20dv")),
            str(draw.randint(1, 9)),
            draw.choice(("accepted", "Booked", "refused", "lost")),
            f"BK{number}",
            draw.choice(("Saver", "")),
            f"{draw.uniform(300, 3000):.2f}".replace(".", mark),
            draw.choice(("Acme, Inc", "Müller", "", "Zenith")),
            ready.strftime(clock) if gone else "",
            str(draw.randint(5, 25)),
            "",
            "",
        ]


def as_text(rows, delimiter=",", end="\r\n", quoting=csv.QUOTE_MINIMAL):
    csv.writer(out := io.StringIO(), delimiter=delimiter, lineterminator=end, quoting=quoting).writerows(rows)
    return out.getvalue()


def as_parquet(columns):
    pq.write_table(pa.table(columns), out := io.BytesIO(), row_group_size=50, write_page_checksum=True)
    return out.getvalue()


def messy(seed):
    draw = random.Random(seed)
    rows = list(rows_of(draw, 120, draw.choice(CLOCKS), draw.choice(".,")))
    for _ in range(draw.choice((0, 0, 1, 2, 40))):
        place = draw.randrange(len(KINDS))
        draw.choice(rows)[place] = draw.choice(ODD[KINDS[place]])
    header, total = (
        HEADER.split(","),
        ["Total", *[""] * 4, str(sum(int(r[5]) for r in rows if r[5].isdigit()))],
    )
    for odd in (
        [],
        [""] * 15,
        [" "] * 15,
        header,
        rows[0][:7],
        [*rows[1], "x"],
        [*rows[2], ""],
        ["```"],
        total,
    ):
        if draw.random() < 0.12:
            rows.insert(draw.choice((len(rows), draw.randrange(len(rows)))), odd)
    if draw.random() < 0.2:
        rows.insert(0, [*[""] * 5, "boxes", *[""] * 9])
    if draw.random() < 0.15:
        header[draw.randrange(15)] = draw.choice(("", "rate", "other"))
    rows = [
        *([["Bookings"], []] * draw.randint(0, 1)),
        header,
        *(row + [""] * (seed % 11 == 0) for row in rows),
    ]
    quoting = draw.choice((csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL))
    text = as_text(rows, draw.choice(",;\t|"), draw.choice(("\n", "\r\n", "\r\n", "\r")), quoting)
    edits = (text.replace(";", "; "), text.rstrip() + "\x1a", text.replace("BK99", '"BK"99'), text + '"open')
    text = draw.choice((*edits, *[text] * 10))
    return text.encode(draw.choice(("utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252", "gbk")), "replace")


@pytest.mark.parametrize("seeds", [range(20), pytest.param(range(20, 200), marks=pytest.mark.slow)], ids=len)
def test_messy_files_are_read_alike(monkeypatch, seeds):
    loaded = [bool(both_ways(monkeypatch, "history.csv", messy(seed))[0]) for seed in seeds]
    assert 0.15 < sum(loaded) / len(loaded) < 0.85


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_regular_rows_go_by_pyarrow(monkeypatch, quoting):
    by_row, lengths = batches.Records.by_row, []
    monkeypatch.setattr(
        batches.Records, "by_row", lambda *given: lengths.append(len(given[1])) or by_row(*given)
    )
    text = as_text([HEADER.split(","), *rows_of(random.Random(0), 200)], quoting=quoting)
    (rows, _), *_ = both_ways(monkeypatch, "history.csv.gz", gzip.compress(text.encode()))
    assert len(rows) == 200 and sum(lengths) < 600


@pytest.mark.parametrize("column", range(len(KINDS) - 1))
def test_every_odd_cell_is_read_alike(monkeypatch, column):
    rows = list(rows_of(random.Random(column), 50))
    for row, cell in zip(rows[::-1], ODD[KINDS[column]], strict=False):
        row[column], row[2] = cell, cell if column == 2 else "AULDH" if "10-04" in cell else "DEHAM"
    assert both_ways(monkeypatch, "history.csv", as_text([HEADER.split(","), *rows]).encode())[1] > 0


def test_a_flood_of_faults_is_counted_and_hides_no_other(monkeypatch):
    rows = list(rows_of(random.Random(0), faults.MAX_LISTED + 50))
    for row in rows:
        row[0], row[3], row[4] = "03/04/2027 10:15", row[2], ""
    rows[-1][0] = "never"
    _, count, listed, _ = both_ways(monkeypatch, "history.csv", as_text([HEADER.split(","), *rows]).encode())
    assert count == 3 * len(rows)
    assert {fault.code for fault in listed} == {"ambiguous_date", "not_a_time", "required", "same_location"}


def test_parquet_is_read_by_its_types(monkeypatch):
    asked = datetime(2027, 1, 4, 9, 30, 15, 700_000, UTC)
    columns = {
        "requested": pa.array([asked, asked, None], pa.timestamp("ns", "Asia/Tokyo")),
        "Ready": pa.array([date(2027, 1, 9), date(2027, 1, 9), None]),
        "cancelled": pa.array([asked.replace(tzinfo=None, microsecond=0), None, None], pa.timestamp("ms")),
        "origin": pa.array(["deham", "DEHAM", " "]).dictionary_encode(),
        "destination": pa.array([b"USNYC", b"USNYC", None]),
        "equipment": pa.array(["40HC", "22G1", None], pa.large_string()),
        "containers": pa.array([2, 3, None], pa.uint8()),
        "outcome": ["booked", "lost", None],
        "reference": [12345678901234567, None, None],
        "rate": [Decimal("1.860"), Decimal("2.5"), None],
        "weight_t": pa.array([14.2, float("nan"), None], pa.float32()),
        "class": pa.nulls(3),
        "legs": [[1], [2], None],
    }
    ((first, second), _), _, _, warnings = both_ways(monkeypatch, "history.parquet", as_parquet(columns))
    assert (first["requested"], first["cancelled"]) == (1799055016, 1799055015 - 3600)
    assert first["ready"] == datetime(2027, 1, 8, 23, tzinfo=UTC).timestamp()
    assert [first[name] for name in ("reference", "rate", "weight_t")] == [
        "12345678901234567",
        Decimal("1.86"),
        14.2,
    ]
    assert (second["weight_t"], [warning.column for warning in warnings]) == (None, ["legs"])
    columns["containers"] = [2, -1, None]
    assert [f[:4] for f in both_ways(monkeypatch, "history.parquet", as_parquet(columns))[2]] == [
        ("history", 3, "containers", "out_of_range")
    ]


def test_any_table_may_be_gzip_or_parquet_in_a_folder_or_a_zip(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "LONG_BYTES", 0)

    def read(path):
        findings = Findings()
        return merge(draft_of_sheets(files.read_path(path, findings), findings), {}, NOW)[0]

    (tmp_path / "plain.zip").write_bytes(as_zip(SMALL))
    (folder := tmp_path / "book").mkdir()
    for number, (name, text) in enumerate(SMALL.items()):
        header, *rows = csv.reader(text.splitlines())
        if number % 2 and name != "history":
            columns = dict(zip(header, zip(*rows, strict=True), strict=True))
            (folder / f"{name}.parquet").write_bytes(as_parquet(columns))
        else:
            (folder / f"{name}.csv.gz").write_bytes(gzip.compress(text.encode()))
    packed = shutil.make_archive(str(tmp_path / "packed"), "zip", folder)
    assert read(folder) == read(Path(packed)) == read(tmp_path / "plain.zip")


GOOD = as_text([HEADER.split(","), *rows_of(random.Random(0), 200)]).encode()
PARQUET = as_parquet({"origin": [f"A{n}" for n in range(200)]})


@pytest.mark.parametrize("long", [False, True])
@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("history.csv.gz", gzip.compress(GOOD)[:-200]),
        ("history.csv.gz", gzip.compress(GOOD)[:-8] + bytes(8)),
        ("history.parquet", PARQUET[:-20]),
        ("history.parquet", PARQUET[:60] + b"??" + PARQUET[62:]),
        ("history.parquet", GOOD),
    ],
    ids=["cut gzip", "checksum", "cut parquet", "changed page", "text"],
)
def test_a_damaged_file_is_refused(monkeypatch, name, content, long):
    fault = outcome(monkeypatch, name, content, long)[2][-1]
    assert fault.code == "unreadable" and f"'{name}' is damaged" in fault.detail


@pytest.mark.parametrize("name", ["history", "stock"])
def test_a_file_that_unpacks_beyond_reason_is_refused(monkeypatch, name):
    for limit in ("MAX_FILE_BYTES", "MAX_UNPACKED_BYTES"):
        monkeypatch.setattr(sources, limit, 2**21)
    one_long_text = pa.DictionaryArray.from_arrays([0] * 20_000, ["x" * 300_000])
    pq.write_table(pa.table({"equipment": one_long_text}), out := io.BytesIO())
    for suffix, content in (
        ("csv.gz", gzip.compress(GOOD[:200] + b"\n" * 2**24)),
        ("parquet", out.getvalue()),
    ):
        with pytest.raises(WorkbookError) as refusal:
            files.read_files([(f"{name}.{suffix}", content)], Findings())
        assert refusal.value.faults[0].code == "too_large"
