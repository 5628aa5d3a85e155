"""Repeated tries for one shipment count once."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Flags, Floats, Ints
from engine.base.clock import DAY, HOUR
from engine.base.fingerprints import BLANK
from engine.base.kernels import helper, kernel
from engine.forecast.requests import ACCEPTED, NOBODY, Numbers, Tries

REFERENCE_LASTS_S = 90 * DAY  # after this a reference may have been used again
NONE = -1


class _Asked(NamedTuple):
    lane: Ints  # [product]
    product: Numbers
    customer: Numbers
    account: Numbers
    reference: Ints
    requested: Ints
    ready: Ints
    outcome: NDArray[np.int8]
    containers: Floats
    quoted: Floats
    live: Flags


# Where to look for an earlier try. The class is left out, as a refused shipper may try a dearer one.
BY_REFERENCE, BY_DAY, BY_ORDER = range(3)


def count_once(tries: Tries, chosen: Flags | None = None) -> tuple[Tries, Ints]:
    """One request a shipment, in order of time, and the row of each one's first try.

    A shipment has the time and quote of its first try, and the terms of the try that counted.
    """
    rows = np.arange(len(tries)) if chosen is None else np.flatnonzero(chosen)
    rows = rows[np.argsort(tries.requested[rows], kind="stable")]
    asked = _Asked(
        tries.lanes(), *(np.require(getattr(tries, n), None, ("C", "W")) for n in _Asked._fields[1:])
    )
    first, counted, priced = _match(asked, rows)
    return replace(tries.where(counted), requested=tries.requested[first], quoted=tries.quoted[priced]), first


@helper
def _key(t: _Asked, row: int, by: int) -> tuple[int, int, int, int, int]:
    lane = t.lane[t.product[row]]
    if by == BY_REFERENCE:
        return lane, t.reference[row], 0, 0, 0
    day = t.ready[row] // DAY if by == BY_DAY else 0
    return lane, int(t.customer[row]) + 0, int(t.account[row]) + 0, int(t.containers[row]), day


@helper
def _repeats(t: _Asked, row: int, before: int, was_booked: bool) -> bool:
    waited, customer = abs(t.requested[row] - t.requested[before]), t.customer[row]
    if t.reference[row] != BLANK and t.reference[before] != BLANK:
        if t.reference[row] != t.reference[before]:
            return False
        for one, other in ((customer, t.customer[before]), (t.account[row], t.account[before])):
            if one != NOBODY and other != NOBODY and one != other:
                return False
        two_lines = not (waited > 0 or t.live[row] or t.live[before]) and t.outcome[row] == t.outcome[before]
        return waited <= REFERENCE_LASTS_S and not (two_lines and t.outcome[row] >= ACCEPTED)
    if was_booked:
        return False
    if customer != NOBODY and t.ready[row] // DAY == t.ready[before] // DAY:
        return waited <= 2 * DAY
    # Only the service's own clock is sure to tell minutes: a table may hold dates alone.
    shift = 14 * DAY if customer != NOBODY else 0
    return t.live[row] and t.live[before] and waited <= HOUR and abs(t.ready[row] - t.ready[before]) <= shift


@kernel
def _earlier(t: _Asked, rows: Ints, by: int) -> Numbers:
    """For each of these rows, the last before it with the same key, found in an open hash table."""
    size = 2
    while size < 1.5 * len(rows):
        size *= 2
    latest, found = np.full(size, NONE, np.int32), np.full(len(rows), NONE, np.int32)
    for turn in range(len(rows)):
        row = rows[turn]
        if t.reference[row] == BLANK if by == BY_REFERENCE else t.customer[row] == NOBODY and not t.live[row]:
            continue
        key, slot = _key(t, row, by), 0
        for part in key:
            slot = (slot ^ part) * 0x2545F4914F6CDD1D
            slot ^= slot >> 32
        slot &= size - 1
        while latest[slot] != NONE and _key(t, latest[slot], by) != key:
            slot = (slot + 1) & (size - 1)
        found[turn], latest[slot] = latest[slot], row
    return found


@kernel
def _match(t: _Asked, rows: Ints) -> tuple[Ints, Ints, Ints]:
    """By shipment: its first try, the try that counted, and the one whose quote it keeps."""
    earlier = [_earlier(t, rows, by) for by in range(3)]
    first, counted, priced = np.empty_like(rows), np.empty_like(rows), np.empty_like(rows)
    shipment, shipments = np.empty(len(t.product), np.int32), 0
    for turn in range(len(rows)):
        row, place = rows[turn], NONE
        for by in range(3):
            before = earlier[by][turn]
            if before != NONE and _repeats(t, row, before, t.outcome[counted[shipment[before]]] >= ACCEPTED):
                place = shipment[before]
                break
        if place == NONE:
            place, shipments = shipments, shipments + 1
            first[place] = counted[place] = priced[place] = row
        else:
            if t.outcome[row] >= ACCEPTED or t.outcome[counted[place]] < ACCEPTED:
                counted[place] = row
            if not t.quoted[priced[place]] > 0:
                priced[place] = row
        shipment[row] = place
    return first[:shipments], counted[:shipments], priced[:shipments]
