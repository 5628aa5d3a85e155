"""Put each vessel's calls in the order that a schedule response gives, among those that it does not list."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from app.edge.dcsa.visits import Visit
from app.workbook.calls import MAX_SHIFT_IN_DOUBT_S
from app.workbook.parse import Values
from app.workbook.sequence import PLANNED, Passages, Stay, keep_order


def sequence(
    listed: Mapping[Visit, Stay], unlisted: Sequence[Values], stored: Sequence[Values]
) -> Iterator[list[tuple[Visit | None, Stay]]]:
    """Each vessel's calls in order, with stale times moved. A call that is not listed has no visit."""
    placed: dict[str | None, list[tuple[int, Visit | None, Stay]]] = defaultdict(list)
    for visit, stay in listed.items():
        placed[visit.vessel].append((_place(visit, stay), visit, stay))
    for call in unlisted:
        if call["vessel"] in placed:
            stay = Stay(call["location"], call["arrival"], call["departure"], call)
            placed[call["vessel"]].append((stay.arrival, None, stay))
    passages = Passages(stored)
    for own in placed.values():
        calls = [(visit, stay) for _, visit, stay in sorted(own, key=lambda call: call[0])]
        slot = {visit: number for number, (visit, _) in enumerate(calls) if visit}
        lists = defaultdict(list)
        for visit in slot:
            for name, position in visit.listings:
                lists[name].append((position, visit))
        for members in lists.values():
            visits = [visit for _, visit in sorted(members, key=lambda member: member[0])]
            for number, visit in zip(sorted(slot[visit] for visit in visits), visits, strict=True):
                slot[visit], calls[number] = number, (visit, listed[visit])
        keep_order([stay for _, stay in calls], passages)
        yield calls


def _place(visit: Visit, stay: Stay) -> int:
    """A stored call that only runs late keeps its place. One that is planned anew goes by its time."""
    if not visit.stored:
        return stay.planned[0] or stay.arrival
    later_s = stay.arrival - visit.stored["arrival"]
    replanned = stay.arrival_rank >= PLANNED and later_s > MAX_SHIFT_IN_DOUBT_S
    moved = replanned or "ROTC" in visit.statuses or visit.vessel != visit.stored["vessel"]
    return stay.arrival if moved else int(visit.stored["arrival"])
