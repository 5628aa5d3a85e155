"""The `market` table's rules, and the columns that came with it."""

from itertools import product

import numpy as np
import pytest

from app.core.snapshot.tables import to_engine
from app.workbook.faults import WorkbookError
from engine.carrier.tables import IndexRow
from tests.support.workbooks import SMALL, as_zip, at, faults_of, read

HEADER = "date,origin,destination,equipment,index\n"
PORTS = ("DEHAM", "SEGOT", "FIHEL")


def book(*rows):
    return as_zip({**SMALL, "market": HEADER + "\n".join(rows)})


def test_blanks_mean_all_and_codes_take_their_own_spelling():
    tables = to_engine(read(book("2027-01-01,,,,1012.5", "2027-01-08,deham,,40HC,98"))[0])
    assert tables.market == (
        IndexRow(at("2027-01-01"), 1012.5),
        IndexRow(at("2027-01-08"), 98, "DEHAM", None, "45G1"),
    )


@pytest.mark.parametrize(
    ("row", "column", "code"),
    [
        ("2027-01-08,DEHAM,,,0", "index", "out_of_range"),
        ("2027-01-08,DEHAM,,,", "index", "required"),
        (",DEHAM,,,5", "date", "required"),
        ("2027-01-01,DEHAM,,,5", "date", "duplicate_key"),
        ("2027-01-08,NOOSL,,,5", "origin", "unknown_location"),
        ("2027-01-08,DEHAM,DEHAM,,5", "destination", "same_location"),
        ("2027-01-08,,,42G1,5", "equipment", "tied_rows"),
    ],
)
def test_a_fault_names_its_cell(row, column, code):
    assert faults_of(book("2027-01-01,DEHAM,,,100", row)) == [("market", 3, column, code)]


@pytest.mark.parametrize(("index", "warned"), [(10500, True), (105, True), (2900, False), (340, False)])
def test_a_slipped_digit_gets_a_warning_and_another_series_scale_does_not(index, warned):
    _, warnings = read(book(f"2027-01-08,,,,{index}", "2027-01-05,DEHAM,,,7", "2027-01-01,,,,1000"))
    assert [(w.row, w.column, w.code) for w in warnings] == [(2, "index", "index_jump")] * warned


def test_series_are_refused_just_when_some_product_has_two_most_specific():
    """Against every product, among them those of a port and a type that no series names."""
    rng, verdicts = np.random.default_rng(0), []
    scopes = [
        s for s in product(("", *PORTS[:2]), ("", *PORTS[:2]), ("", "42G1")) if not s[0] or s[0] != s[1]
    ]
    products = [p for p in product(PORTS, PORTS, ("42G1", "22G1")) if p[0] != p[1]]

    def is_tied(chosen, cargo):
        covering = [s for s in chosen if all(code in ("", own) for code, own in zip(s, cargo, strict=True))]
        blanks = [scope.count("") for scope in covering]
        return blanks.count(min(blanks, default=0)) > 1

    for _ in range(120):
        chosen = [scopes[n] for n in rng.choice(len(scopes), rng.integers(2, 9), replace=False)]
        try:
            read(book(*(f"2027-01-01,{','.join(scope)},100" for scope in chosen)))
            codes = set()
        except WorkbookError as error:
            codes = {fault.code for fault in error.faults}
        verdicts.append(any(is_tied(chosen, cargo) for cargo in products))
        assert codes == ({"tied_rows"} if verdicts[-1] else set()), chosen
    assert 20 < sum(verdicts) < 100


def test_a_class_takes_its_terms_for_quotes_and_a_large_price_test_is_refused():
    def classes(test):
        columns = "class,quote_below,quote_above,price_test,quoted_share,delay_cost,no_show_fee,no_show_days"
        return as_zip({**SMALL, "classes": f"{columns}\nstandard,5%,1.5,{test},0.4,2.5,150,3\nsaver,,,,,,,"})

    given, blank = to_engine(read(classes(0.2))[0]).classes
    assert (given.quote_below, given.quote_above, given.price_test, given.quoted_share) == (
        0.05,
        1.5,
        0.2,
        0.4,
    )
    assert (given.delay_cost, given.no_show_fee, given.no_show_days) == (2.5, 150, 3)
    assert (blank.quote_below, blank.no_show_fee, blank.price_test) == (None, None, 0)
    with pytest.raises(WorkbookError) as refusal:
        read(classes(0.25))
    assert "from 0 to 0.2," in refusal.value.faults[0].mend
