"""Advice is cut so that all its pieces fit together, and the position is left as it was."""

import numpy as np
import pytest

from app.advisory.policies.advice import show_piece
from engine.base.clock import DAY
from engine.sources.advice import Book, Haul, Lift, Supply
from engine.sources.fitting import fit_together
from tests.support.api import tables
from tests.support.empties import count, post, upsert
from tests.support.policies import NOW


def test_space_and_leases_are_given_out_once(api):
    upsert(api.planner, "locations", {**tables()["locations"][0], "lease_limit": 8})
    lift, lease = Lift("LAX-0", "SHA-2", "42G1", 30), Supply("lease", "CNSHA", "42G1", 5, NOW + DAY)
    pieces = fit_together(api.context.ledger.private_view().live, [lift, lease] * 3)
    assert [piece.advice.containers for piece in pieces] == [30, 5, 20, 3]  # the ship has 50 slots


def test_bookings_share_the_substitutes_that_they_are_given(api):
    upsert(api.planner, "substitutes", {"equipment": "42G1", "substitute": "45G1"})
    count(api.planner, "VNSGN", 3)
    count(api.planner, "VNSGN", 4, equipment="45G1")
    book = Book("VNSGN", "USLAX", "standard", "42G1", 5, 20_000, NOW + 7 * DAY)
    pieces = fit_together(api.context.ledger.private_view().live, [book] * 3)
    assert [piece.advice.containers for piece in pieces] == [5, 2]


@pytest.mark.parametrize("seed", range(4))
def test_random_advice_is_cut_to_just_what_the_routes_take(api, seed):
    rng = np.random.default_rng(seed)
    upsert(api.planner, "locations", {**tables()["locations"][0], "lease_limit": 20})
    count(api.planner, "CNSHA", 30, damaged=15)
    count(api.planner, "USLAX", 70)
    upsert(
        api.planner,
        "hauls",
        {"origin": "CNSHA", "destination": "VNSGN", "days": 2, "cost": 9, "weekly_limit": 18},
    )

    def any_piece():
        week, boxes = int(rng.integers(3)), int(rng.integers(1, 45))
        return [
            Lift(f"LAX-{week}", f"SHA-{week + 2}", "42G1", boxes),
            Lift(f"SHA-{week}", f"LAX-{week}", "42G1", boxes),
            Supply("lease", "CNSHA", "42G1", boxes, NOW + 7 * week * DAY),
            Supply("repair", "CNSHA", "42G1", boxes, NOW + 7 * week * DAY),
            Haul("CNSHA", "VNSGN", "42G1", boxes),
        ][rng.integers(5)]

    wanted = [any_piece() for _ in range(14)]
    live = api.context.ledger.private_view().live
    before = [array.copy() for array in (live.position.loads, live.position.stock, live.position.leased)]
    book = Book("USLAX", "CNSHA", "standard", "42G1", 12, 20_000, NOW + 7 * DAY)
    booking, *pieces = fit_together(live, [book, *wanted])
    assert all(map(np.array_equal, before, (live.position.loads, live.position.stock, live.position.leased)))
    assert not live.position.moves and not any(live.position.supplies.changes.values())

    assert post(api.planner, "/v1/bookings", show_piece(booking)["body"])["status"] == "confirmed"
    for piece in pieces:
        post(api.planner, show_piece(piece)["path"], show_piece(piece)["body"])
    assert 0 < sum(piece.advice.containers for piece in pieces) < sum(each.containers for each in wanted)
