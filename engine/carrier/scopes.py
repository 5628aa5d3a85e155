"""The one rule for rows that name locations or equipment by a code, a group or a blank.

A code counts 2, a group 1 and a blank, which means all, 0. Of the rows that cover a case, the highest
total wins. Among equals, a row wins if it lies within the others. What is left is a tie.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, product

from engine.carrier.tables import Member

Scope = tuple[str | None, ...]  # a code, a group or None in each place
Case = Sequence[str | None]  # a code in each place; None is one that nothing names

_BLANK, _GROUP, _CODE = range(3)


class Groups:
    """The `groups` table. No group shares its name with a location or an equipment type."""

    def __init__(self, rows: Iterable[Member] = ()) -> None:
        self._members: dict[str, dict[str, None]] = {}
        self._names: dict[str | None, tuple[str | None, ...]] = {None: (None,)}
        for row in rows:
            self._members.setdefault(row.group, {})[row.member] = None
            self._names[row.member] = (*self.names_for(row.member), row.group)

    def __contains__(self, name: object) -> bool:
        return name in self._members

    def members(self, name: str) -> tuple[str, ...]:
        """A group's codes in the table's order. A code stands for itself."""
        return tuple(self._members.get(name, (name,)))

    def names_for(self, code: str | None) -> tuple[str | None, ...]:
        """All that a row can write to cover a code: itself, a blank, and its groups."""
        return self._names.get(code) or (code, None)

    def covers(self, scope: Scope, case: Case) -> bool:
        return all(name in self.names_for(code) for name, code in zip(scope, case, strict=True))

    def ranks(self, scope: Scope) -> tuple[int, ...]:
        return tuple(_BLANK if name is None else _GROUP if name in self else _CODE for name in scope)

    def within(self, inner: Scope, outer: Scope) -> bool:
        """Whether `outer` covers every case that `inner` does."""
        return all(
            wide is None or (narrow is not None and set(self.members(narrow)) <= set(self.members(wide)))
            for narrow, wide in zip(inner, outer, strict=True)
        )

    def shared_cases(self, one: Scope, other: Scope) -> Iterator[Scope]:
        def shared(ours: str | None, theirs: str | None) -> Case:
            if name := ours or theirs:
                return [code for code in self.members(name) if theirs in self.names_for(code)]
            return (None,)

        return product(*map(shared, one, other))


class Scopes:
    """The scopes of some rows that compete, such as the rows of one charge."""

    def __init__(self, scopes: Iterable[Scope], groups: Groups) -> None:
        self._groups = groups
        self._totals = {scope: sum(groups.ranks(scope)) for scope in scopes}
        self._best: dict[Scope, Scope | None] = {}

    def covering(self, case: Case) -> list[Scope]:
        """The scopes that cover a case, the most specific first."""
        if not self._totals:
            return []
        found = [scope for scope in product(*map(self._groups.names_for, case)) if scope in self._totals]

        def order(scope: Scope) -> tuple[int, int]:
            equals = [other for other in found if self._totals[other] == self._totals[scope]]
            return self._totals[scope], sum(self._groups.within(scope, other) for other in equals)

        return sorted(found, key=order, reverse=True) if len(found) > 1 else found

    def best(self, case: Scope) -> Scope | None:
        if case not in self._best:
            self._best[case] = next(iter(self.covering(case)), None)
        return self._best[case]

    def ties(self) -> Iterator[tuple[Scope, Scope, Scope]]:
        """Each case that has no one most specific scope, after two of the scopes that tie for it."""
        seen = set()
        for pair in self._rivals():
            for case in self._groups.shared_cases(*pair):
                if case not in seen:
                    seen.add(case)
                    best, *others = self.covering(case)
                    if rival := next((other for other in others if not self._beats(best, other)), None):
                        yield best, rival, case

    def _beats(self, one: Scope, other: Scope) -> bool:
        if self._totals[one] != self._totals[other]:
            return self._totals[one] > self._totals[other]
        return self._groups.within(one, other) and not self._groups.within(other, one)

    def _rivals(self) -> Iterator[tuple[Scope, Scope]]:
        """The pairs with equal totals that agree wherever both give a code."""
        by_ranks = defaultdict(list)
        for scope in self._totals:
            by_ranks[self._groups.ranks(scope)].append(scope)
        for ours, theirs in (*combinations(by_ranks, 2), *((ranks, ranks) for ranks in by_ranks)):
            if sum(ours) != sum(theirs):
                continue
            coded = [place for place, rank in enumerate(ours) if rank == theirs[place] == _CODE]
            agreeing = defaultdict(list)
            for scope in by_ranks[theirs]:
                agreeing[tuple(scope[place] for place in coded)].append(scope)
            for scope in by_ranks[ours]:
                others = agreeing[tuple(scope[place] for place in coded)]
                yield from ((scope, other) for other in others if other != scope)
