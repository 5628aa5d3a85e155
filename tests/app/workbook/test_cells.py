"""What is ambiguous in a cell is settled by its column or refused, and never guessed."""

import random
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest

from app.workbook.dates import DateReader
from app.workbook.faults import CellError
from app.workbook.numbers import NumberReader
from app.workbook.spec import TABLES


def read_all(reader, cells):
    values = []
    for cell in cells:
        try:
            values.append(reader(cell))
        except CellError as error:
            values.append(error.code)
    return values


def numbers(place, cells, from_file=True):
    table, column = place.split(".")
    texts = [cell for cell in cells if isinstance(cell, str)]
    return read_all(NumberReader(TABLES[table].by_name[column], texts, from_file), cells)


def dates(cells):
    return read_all(DateReader(cells), cells)


@pytest.mark.parametrize(
    ("place", "cells", "expected"),
    [
        ("demand.rate", ["1.860", "950"], ["ambiguous_number", 950]),
        ("demand.rate", ["1,860", "950"], ["ambiguous_number", 950]),
        ("demand.rate", ["1.860", "950,5"], [1860, 950.5]),
        ("demand.rate", ["1.860", "950.5"], [Decimal("1.86"), 950.5]),
        ("demand.rate", ["1,860", "1,000,000"], [1860, 1_000_000]),
        ("demand.rate", ["1.860", "1.5", "2,5"], ["ambiguous_number", 1.5, 2.5]),
        ("demand.rate", ["1,23,456.50", "1.5E+03"], [123456.5, 1500]),
        ("demand.rate", ["(5)", "-5", "0", "1e999"], ["out_of_range"] * 4),
        ("demand.rate", ["NaN", "inf", "1,2,3", "12 34", "5%", "1_000", "$"], ["not_a_number"] * 7),
        ("stock.empty", ["1.860", "2.000"], [1860, 2000]),
        ("stock.empty", ["2.000"], ["ambiguous_number"]),
        ("stock.empty", ["2.5", "3.0", "$3"], ["out_of_range", 3, "not_a_number"]),
        ("locations.latitude", ["49.125", "\u221233.900"], [49.125, -33.9]),
        ("classes.cancel_share", ["0,125", "12,5 %", "20", "1"], [0.125, 0.125, *["out_of_range"] * 2]),
    ],
)
def test_numbers(place, cells, expected):
    assert numbers(place, cells) == expected


def test_a_program_sends_plain_numbers():
    cells = ["1.860", 0.1, "1,860", True, float("nan"), float("inf"), [1]]
    assert numbers("demand.rate", cells, False) == [Decimal("1.86"), Decimal("0.1"), *["not_a_number"] * 5]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["03/04/2027"], ["ambiguous_date"]),
        (["03/04/2027", "04/04/2027"], ["ambiguous_date", date(2027, 4, 4)]),
        (["03/04/2027", "13/04/2027"], [date(2027, 4, 3), date(2027, 4, 13)]),
        (["03/04/2027", "4/13/2027"], [date(2027, 3, 4), date(2027, 4, 13)]),
        (["03/04/2027", "2027-04-13"], ["ambiguous_date", date(2027, 4, 13)]),
        (["03/04/2027", "13/04/2027", "04/13/2027"], ["ambiguous_date", *[date(2027, 4, 13)] * 2]),
        (["27-01-04", "27-01-25"], [date(2027, 1, 4), date(2027, 1, 25)]),
        (["2027-W02", "1st Sept 2027"], [date(2027, 1, 11), date(2027, 9, 1)]),
        (["2027-01-04 24:00 UTC", "5 Jan 2027 8:00 +0800"], [datetime(2027, 1, 5, tzinfo=UTC)] * 2),
        (["2027-01-05 12:00 AM GMT", "2027-01-04T19:00-05"], [datetime(2027, 1, 5, tzinfo=UTC)] * 2),
        (["2027-02-30", "soon", "Jan 2027", "2027-01-04 25:00", "2027-01-04 9:00 CST"], ["not_a_time"] * 5),
        (["9999-12-31", "0027-01-04"], ["out_of_range"] * 2),
    ],
)
def test_dates(cells, expected):
    assert dates(cells) == expected


def test_a_column_in_one_format_is_read_rightly_or_refused():
    rng, outcomes = random.Random(1), set()
    for _ in range(1500):
        places = rng.randrange(5)
        truth = [Decimal(rng.randrange(1, 10 ** rng.randint(1, 8))).scaleb(-places) for _ in range(3)]
        separator, mark = rng.choice([(",", "."), (".", ","), ("", "."), ("", ","), (" ", ",")])
        cells = [f"{number:,f}".translate({ord(","): separator, ord("."): mark}) for number in truth]
        days = [date(2027, 1, 1) + timedelta(days=rng.randrange(700)) for _ in range(2)]
        form = rng.choice(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%y-%m-%d"])
        found = numbers("demand.rate", cells) + dates([day.strftime(form) for day in days])
        for value, true in zip(found, truth + days, strict=True):
            assert value in (true, "ambiguous_number", "ambiguous_date"), (cells, days, form)
            outcomes.add(value if isinstance(value, str) else "read")
    assert outcomes == {"read", "ambiguous_number", "ambiguous_date"}
