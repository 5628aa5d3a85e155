"""A long file of history goes through its mapping a column at a time, to the same effect."""

import gzip
import io
import random
from datetime import UTC, datetime, timedelta

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from app.workbook import files
from app.workbook.mapping import long
from app.workbook.spec import TABLES
from tests.support.mappings import proposal, rows, send

MAPPING = {
    "table": "history",
    "mode": "replace",
    "date_order": "dmy",
    "decimal_mark": ",",
    "constants": {"class": "standard", "customer": "Walk-in"},
    "columns": {
        "Bkg No": {"field": "reference"},
        "Bkg Date": {"field": "requested"},
        "Time": {"field": "requested"},
        "Ready": {"field": "ready"},
        "POL": {"field": "origin", "codes": {"Shanghai": "CNSHA"}},
        "POD": {"field": "destination"},
        "Size": {"field": "equipment"},
        "Type": {"field": "equipment"},
        "Qty": {"field": "containers"},
        "State": {"field": "outcome", "codes": {"OK": "accepted", "NO": "rejected", "TEST": None}},
        "Freight": {"field": "rate", "per": "line"},
        "Ccy": {"field": "currency"},
        "Kg": {"field": "weight_t", "unit": "kg"},
        "Shipper": {"field": "customer"},
        "Note": {"field": None},
    },
}
EUROS = [
    {"currency": "EUR", "date": f"2026-{month:02}-01", "rate": 1.0005 + month / 100} for month in (1, 11)
]


def export(odd=()):
    draw, lines = random.Random(1), [list(MAPPING["columns"])]
    for number in range(80):
        asked = datetime(2026, 10, 1, tzinfo=UTC) + timedelta(seconds=draw.randrange(5_000_000))
        days = [f"{asked:%d/%m/%Y}", f"{asked.hour}:{asked:%M:%S}", f"{asked + timedelta(9):%d/%m/%Y}"]
        cargo = [
            draw.choice(("Shanghai", "cnsha")),
            "USLAX",
            draw.choice(("20", "40")),
            "DV",
            f"{number % 3 + 1}",
        ]
        money = [
            f"{draw.randrange(90_000, 500_000) / 100:.2f}".replace(".", ","),
            draw.choice(("EUR", "USD", "")),
        ]
        state, more = (
            draw.choice(("OK", "OK", "no", "TEST")),
            [draw.choice(("12.500", "9000", "")), draw.choice(("A", ""))],
        )
        lines.append([draw.choice(("BK", "bk")) + str(number // 2), *days, *cargo, state, *money, *more, "x"])
    for row, changes in enumerate(odd, 5):
        lines[row][9] = "OK"
        for heading, cell in changes.items():
            lines[row][lines[0].index(heading)] = cell
    return lines


def as_gzip(lines):
    return gzip.compress("\n".join(map(";".join, lines)).encode())


def as_parquet(lines):
    pq.write_table(
        pa.table(dict(zip(lines[0], zip(*lines[1:], strict=True), strict=True))), out := io.BytesIO()
    )
    return out.getvalue()


@pytest.mark.parametrize(
    ("pack", "odd", "status"),
    [
        (as_gzip, [{"POD": "NOOSL"}, {"Kg": "20"}, {"Freight": "1,42", "Qty": "1"}], 200),
        (as_parquet, [], 200),
        (
            as_gzip,
            [
                {"State": "MAYBE"},
                {"Bkg Date": "12/31/2026"},
                {"Freight": "1.5"},
                {"State": "TEST", "Kg": "?"},
            ],
            422,
        ),
        (
            as_gzip,
            [
                {"Kg": "900000"},
                {"Qty": "x"},
                {"POD": "CNSHA"},
                {"Freight": "€5", "Ccy": "USD"},
                {"Ready": ""},
            ],
            422,
        ),
        (as_gzip, [{"Ccy": "GBP"}], 422),
    ],
)
def test_both_ways_give_the_same(unplanned_api, monkeypatch, pack, odd, status):
    api, content, results, calls, translate = unplanned_api, pack(export(odd)), [], [], long.translate_long
    monkeypatch.setattr(long, "translate_long", lambda *given: calls.append(1) or translate(*given))
    assert api.planner.put("/v1/tables/currencies", json=EUROS).status_code == 200
    assert api.planner.put("/v1/mappings/past", json=MAPPING).status_code == 200
    for limit in (2**20, 1):
        monkeypatch.setattr(files, "GRID_BYTES", limit)
        monkeypatch.setattr(files, "GRID_ROWS", limit)
        answer = send(api, content)
        assert answer.status_code == status, answer.text
        told = [answer.json().get(name) for name in ("errors", "count", "warnings", "mappings")]
        results.append((told, rows(api, "history", " ".join(TABLES["history"].by_name))))
        assert api.planner.put("/v1/tables/history", json=[]).status_code == 200
    assert results[1] == results[0] and calls == [1]
    assert (len(results[0][1]) > 50) == (status == 200)
    assert proposal(api, content, table="history")["mapping"]["columns"]["POD"]["field"] == "destination"
