"""A booking's cargo lines and their holds, and what an amendment does to them.

A booking's holds are kept in the order of its lines, one for each type of box given. Each increase of a
line adds holds after its others, because the chance of cancellation and the stock both depend on when it
was booked.
"""

from collections.abc import Sequence
from typing import NamedTuple

from msgspec import UNSET, UnsetType

from app.sales.orders.requests import BOX_OPTIONS, box_options
from app.sales.orders.schemas import CargoLine
from db.bookings import BookedBoxes, BookedLine
from engine.carrier.holds import Hold


class Change(NamedTuple):
    """One line of an amended booking, against the line that it continues."""

    line: CargoLine  # with the rate and weight carried over where the amendment gives none
    continues: int | None
    kept: int  # containers already booked on terms at least as good for the carrier
    worse: bool  # cheaper or heavier than before, or no longer content with its boxes or without plugs

    @property
    def added(self) -> int:
        return self.line.containers - self.kept


def as_asked(line: BookedLine) -> CargoLine:
    fields = ((name, getattr(line, name)) for name in CargoLine.model_fields)
    return CargoLine.model_construct(**{name: value for name, value in fields if value is not UNSET})


def as_stored(line: CargoLine, holds: Sequence[Hold], at_list: bool | UnsetType = UNSET) -> BookedLine:
    assert line.weight_t is not None and line.rate is not None, "the line is not priced yet"
    return BookedLine(
        equipment=line.equipment,
        containers=line.containers,
        weight_t=line.weight_t,
        rate=line.rate,
        shipper_owned=line.shipper_owned,
        leased=sum(hold.leased for hold in holds),
        at_list=at_list,
        substitutes=_substitutes(holds) or UNSET,
        **box_options(line),
    )


def _substitutes(holds: Sequence[Hold]) -> list[BookedBoxes]:
    by_type: dict[str, list[Hold]] = {}
    for hold in holds:
        if hold.in_place_of:
            by_type.setdefault(hold.equipment, []).append(hold)
    return [
        BookedBoxes(
            equipment=code, containers=sum(h.containers for h in its), leased=sum(h.leased for h in its)
        )
        for code, its in by_type.items()
    ]


def with_options_of(was: BookedLine, line: CargoLine) -> CargoLine:
    """What an amended line does not say about its boxes stays as it was booked."""
    kept = {name: getattr(was, name) for name in BOX_OPTIONS if name not in line.model_fields_set}
    return line.model_copy(update={name: value for name, value in kept.items() if value is not UNSET})


def compare(booked: Sequence[BookedLine], wanted: Sequence[CargoLine]) -> list[Change]:
    """Pair each wanted line with a booked one of the same equipment and ownership."""
    old = [as_asked(line) for line in booked]
    pairs: dict[int, int] = {}
    # Lines that name a booked rate and weight choose first, so that dropping a line is a reduction.
    for fits in (_is_within, _has_same_terms, _is_same_kind):
        for n, new in enumerate(wanted):
            free = (o for o, line in enumerate(old) if o not in pairs.values() and fits(line, new))
            if n not in pairs and (o := next(free, None)) is not None:
                pairs[n] = o
    return [
        _continue(booked[pairs[n]], pairs[n], new) if n in pairs else Change(new, None, 0, False)
        for n, new in enumerate(wanted)
    ]


def _is_same_kind(old: CargoLine, new: CargoLine) -> bool:
    return (old.equipment, old.shipper_owned) == (new.equipment, new.shipper_owned)


def _has_same_terms(old: CargoLine, new: CargoLine) -> bool:
    return _is_same_kind(old, new) and new.rate in (None, old.rate) and new.weight_t in (None, old.weight_t)


def _is_within(old: CargoLine, new: CargoLine) -> bool:
    return _has_same_terms(old, new) and new.containers <= old.containers


def _continue(old: BookedLine, index: int, new: CargoLine) -> Change:
    rate = old.rate if new.rate is None else new.rate
    weight_t = old.weight_t if new.weight_t is None else new.weight_t
    worse = (rate or 0) < (old.rate or 0) or (weight_t or 0) > (old.weight_t or 0)
    line = with_options_of(old, new).model_copy(update={"rate": rate, "weight_t": weight_t})
    worse |= bool(old.substitutes and not line.allow_substitutes)
    worse |= bool(old.non_operating and not line.non_operating)
    return Change(line, index, min(old.containers, new.containers), worse)


def kept_holds(
    booked: Sequence[BookedLine], holds: Sequence[Hold], changes: Sequence[Change]
) -> list[list[Hold]]:
    """For each line of the amended booking, what remains of its holds. The latest go first."""
    by_line = holds_by_line(booked, holds)
    remaining = []
    for change in changes:
        kept: list[Hold] = []
        if change.continues is not None:
            lighter_t = booked[change.continues].weight_t - (change.line.weight_t or 0)
            for hold in by_line[change.continues]:
                containers = min(hold.containers, change.kept - sum(h.containers for h in kept))
                if containers:
                    unplugged = hold.unplugged or change.line.non_operating
                    kept.append(_reduce(hold, containers, lighter_t)._replace(unplugged=unplugged))
        remaining.append(kept)
    return remaining


def holds_by_line(lines: Sequence[BookedLine | CargoLine], holds: Sequence[Hold]) -> list[list[Hold]]:
    rest = list(holds)
    by_line: list[list[Hold]] = []
    for line in lines:
        by_line.append([])
        left = line.containers
        while rest and left > 0:
            left -= rest[0].containers
            by_line[-1].append(rest.pop(0))
    return by_line


def _reduce(hold: Hold, containers: int, lighter_t: float) -> Hold:
    boxes = min(hold.boxes, containers)  # leases cost more, so they are given up first
    return hold._replace(
        containers=containers,
        gross_kg=round(containers * (hold.gross_kg / hold.containers - 1000 * lighter_t)),
        boxes=boxes,
        leased=min(hold.leased, containers - boxes),
    )
