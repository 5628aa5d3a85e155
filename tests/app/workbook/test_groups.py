"""The `groups` table, and the rule by which the most specific row wins."""

from itertools import product

import numpy as np
import pytest

from app.core.snapshot.tables import to_engine
from app.workbook.edits import draft_of_patch
from app.workbook.faults import WorkbookError
from app.workbook.merge import merge
from engine.carrier.network import Network
from engine.carrier.scopes import Groups, Scopes
from engine.carrier.tables import Member
from tests.support.workbooks import NOW, SMALL, as_zip, faults_of, read

GROUPS = "group,member\nNordic,segot\nNORDIC,FIHEL\n40ft,40HC\n40ft,42G1\nWest,DEHAM\n"


def book(groups="", market=("nordic,,",)):
    rows = "".join(f"2027-01-01,{scope},100\n" for scope in market)
    return as_zip(
        {**SMALL, "groups": GROUPS + groups, "market": "date,origin,destination,equipment,index\n" + rows}
    )


def test_a_product_follows_the_most_specific_series_that_covers_it():
    tables = to_engine(read(book(market=(",,", "nordic,,", "nordic,,40FT", "FIHEL,,40ft")))[0])
    scope_of = Network(tables).market.indices.scope_of
    assert scope_of(("DEHAM", "SEGOT", "42G1", "saver")) == (None, None, None)
    assert scope_of(("SEGOT", "DEHAM", "22G1", "saver")) == ("Nordic", None, None)
    assert scope_of(("SEGOT", "DEHAM", "45G1", "saver")) == ("Nordic", None, "40ft")
    assert scope_of(("FIHEL", "DEHAM", "45G1", "saver")) == ("FIHEL", None, "40ft")


@pytest.mark.parametrize(
    ("row", "column", "code"),
    [
        ("Nordic,NOOSL", "member", "unknown_member"),
        ("Europe,Nordic", "member", "unknown_member"),
        ("Nordic,22G1", "member", "mixed_group"),
        ("Nordic,", "member", "required"),
        ("deham,SEGOT", "group", "name_taken"),
        ("45R1,22R1", "group", "name_taken"),
        ("nordic,SEGOT", "group", "duplicate_key"),
    ],
)
def test_a_fault_names_its_cell(row, column, code):
    assert faults_of(book(row)) == [("groups", 7, column, code)]


def test_a_group_stands_only_for_its_own_kind_and_not_in_a_count():
    assert faults_of(book(market=("40ft,,",))) == [("market", 2, "origin", "unknown_location")]
    with pytest.raises(WorkbookError) as refusal:
        read(as_zip({**SMALL, "groups": GROUPS, "stock": "location,equipment,empty\nNordic,42G1,5"}))
    assert "is a group" in refusal.value.faults[0].detail


@pytest.mark.parametrize(
    ("table", "upsert", "delete", "fault"),
    [
        ("groups", [{"group": "West", "member": "SEGOT"}], [], ("market", "tied_rows")),
        ("groups", [], [{"group": "west", "member": "deham"}], ("market", "still_used")),
        ("groups", [{"group": "West", "member": "22G1"}], [], ("groups", "mixed_group")),
        ("locations", [{"code": "WEST", "handling_cost": 1}], [], ("groups", "name_taken")),
        ("equipment", [], [{"code": "22U1"}], ("groups", "still_used")),
    ],
)
def test_an_edit_is_checked_against_the_stored_tables(table, upsert, delete, fault):
    stored, _ = read(book("Special,22U1", market=("Nordic,,", "West,,")))
    with pytest.raises(WorkbookError) as refusal:
        merge(draft_of_patch(table, upsert, delete), stored, NOW)
    assert fault in [(found.table, found.code) for found in refusal.value.faults]


def test_winners_and_ties_are_those_found_by_listing_every_case():
    rng, tied = np.random.default_rng(0), 0
    codes = ("abcd", "wxyz")
    for _ in range(300):
        sets = [
            {name: set(rng.choice(list(own[:3]), rng.integers(1, 4))) for name in (own + "1", own + "2")}
            for own in codes
        ]
        groups = Groups(
            Member(name, code) for own in sets for name, members in own.items() for code in members
        )
        for own, names in zip(codes, sets, strict=True):
            names |= {None: set(own)} | {code: {code} for code in own[:3]}
        every = list(product(*sets))
        chosen = [every[n] for n in rng.choice(len(every), rng.integers(2, 7), replace=False)]
        cases = {scope: set(product(sets[0][scope[0]], sets[1][scope[1]])) for scope in chosen}
        total = {
            scope: sum(0 if not name else 2 if len(name) == 1 else 1 for name in scope) for scope in chosen
        }
        scopes, any_tie = Scopes(chosen, groups), False
        for case in product(*codes):
            covering = [scope for scope in chosen if case in cases[scope]]
            top = [scope for scope in covering if total[scope] == max(map(total.get, covering))]
            winners = [one for one in top if all(one == other or cases[one] < cases[other] for other in top)]
            if top and not winners:
                any_tie = True
            else:
                assert scopes.best(case) == next(iter(winners), None)
        assert any(scopes.ties()) == any_tie
        tied += any_tie
    assert 50 < tied < 250
