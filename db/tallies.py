"""Running totals of a table's rows, by day or week and by a few keys.

Rows up to the watermark are in the totals, and a read adds those after it. It takes part of a day or week
from the rows too, so every period is exact. The statements are text, since writes run them under the lock.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

import sqlalchemy as sa

from db.base import metadata

DAY_S = 86_400
WEEK_S = 7 * DAY_S
NEVER = 2**62
_SINCE_MONDAY_S = 3 * DAY_S  # 1970 began on a Thursday
_KEYS = ("key_1", "key_2", "key_3")
_PLACE = ("split", "start", *_KEYS)

watermark = sa.Table(
    "watermark",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),  # there is one row
    sa.Column("seq", sa.BigInteger, nullable=False),  # the last event whose rows are folded
)
_READ_WATERMARK = sa.select(watermark.c.seq)

Period = tuple[int | None, int | None]  # half open; None is no limit
Totals = dict[tuple[Any, ...], tuple[int, ...]]  # by split, start and keys


class Split(NamedTuple):
    """One way to total the rows."""

    span_s: int
    keys: Mapping[str, str]  # up to three, each with its SQL, which gives text or null

    @classmethod
    def by(cls, span_s: int, *columns: str) -> "Split":
        return cls(span_s, {name: f'"{name}"' for name in columns})


def folded_to(connection: sa.Connection) -> int:
    return connection.scalar(_READ_WATERMARK) or 0


class Tally:
    def __init__(
        self,
        name: str,
        source: str,
        time: str,
        splits: Mapping[str, Split],
        sums: Mapping[str, str],
        only: str = "TRUE",
    ) -> None:
        """`source`, `time`, `only` and each sum are SQL. The source has a `seq`, and sums are whole."""
        self._source, self._time, self._splits, self._only = source, time, splits, only
        self._sums = {"counted": "1", **sums}
        self.table = sa.Table(
            name,
            metadata,
            sa.Column("split", sa.Text, primary_key=True),
            sa.Column("start", sa.BigInteger, primary_key=True, autoincrement=False),
            # Blank for null, which no primary key takes; otherwise "=" and the text.
            *(sa.Column(key, sa.Text, primary_key=True) for key in _KEYS),
            sa.Column("archived", sa.Boolean, primary_key=True),  # of rows that have been deleted since
            *(sa.Column(figure, sa.BigInteger, nullable=False) for figure in self._sums),
            sqlite_with_rowid=False,
        )
        place = ", ".join((*_PLACE, "archived"))
        added = ", ".join(f"{figure} = {name}.{figure} + excluded.{figure}" for figure in self._sums)
        self._upsert = f"INSERT INTO {name} ({place}, {', '.join(self._sums)}) {{}}"
        self._upsert += f" ON CONFLICT ({place}) DO UPDATE SET {added}"
        self._of_rows = lru_cache(self._of_rows_sql)
        keys = (sql for split in splits.values() for sql in split.keys.values())
        parts = [f"{sql} AS part_{place}" for place, sql in enumerate((time, *self._sums.values(), *keys))]
        self.row_sql = f"SELECT {', '.join(parts)} FROM {source} WHERE {only} AND seq = :seq"

    def fold(self, connection: sa.Connection, after: int, until: int) -> None:
        rows = self._of_rows("seq > :after AND seq <= :until")
        chosen = f"SELECT {', '.join((*_PLACE, 'FALSE', *self._sums))} FROM ({rows}) AS added WHERE TRUE"
        connection.execute(
            _statement(connection, self._upsert.format(chosen)), {"after": after, "until": until}
        )

    def of_rows(self, connection: sa.Connection, where: str, values: Mapping[str, Any]) -> Totals:
        """What some rows of the source add up to. A list among the values is for an IN."""
        lists = tuple(name for name, value in values.items() if isinstance(value, list))
        rows = connection.execute(_statement(connection, self._of_rows(where), lists), values)
        return {tuple(row[: len(_PLACE)]): tuple(map(int, row[len(_PLACE) :])) for row in rows}

    def of_row(self, parts: Iterator[Any]) -> Totals:
        """As `of_rows`, from the values that `row_sql` gives. It takes no more of them than are its own."""
        time, sums, found = next(parts), tuple(islice(parts, len(self._sums))), {}
        for split, (span_s, own) in self._splits.items():
            keys = ["" if key is None else f"={key}" for key in islice(parts, len(own))]
            if time is not None:
                blanks = [""] * (len(_KEYS) - len(own))
                found[split, time - (time + _SINCE_MONDAY_S) % span_s, *keys, *blanks] = sums
        return found

    def change(self, connection: sa.Connection, old: Totals, new: Totals, archived: bool = False) -> None:
        if old == new:
            return
        names, nothing, changes = (*_PLACE, "archived", *self._sums), (0,) * len(self._sums), []
        for place in old.keys() | new.keys():
            steps = [b - a for a, b in zip(old.get(place, nothing), new.get(place, nothing), strict=True)]
            if any(steps):
                changes.append(dict(zip(names, (*place, archived, *steps), strict=True)))
        if changes:
            values = f"VALUES ({', '.join(f':{name}' for name in names)})"
            connection.execute(_statement(connection, self._upsert.format(values)), changes)

    def read(
        self,
        connection: sa.Connection,
        keys: Sequence[str],
        period: Period,
        names: Sequence[str] | None = None,
    ) -> list[tuple[tuple[Any, ...], dict[str, int]]]:
        """Each group's keys, and its sums by name. Beside those of a split, a key may be `day` or `week`."""
        calendar = {"day": f"start / {DAY_S}", "week": f"(start + {_SINCE_MONDAY_S}) / {WEEK_S}"}
        split, (span_s, own) = next(
            each for each in self._splits.items() if set(keys) <= {*each[1].keys, *calendar}
        )
        start, end = -NEVER if period[0] is None else period[0], NEVER if period[1] is None else period[1]
        first = start if period[0] is None else min(start + -(start + _SINCE_MONDAY_S) % span_s, end)
        last = end if period[1] is None else max(end - (end + _SINCE_MONDAY_S) % span_s, first)
        names, time = list(names or list(self._sums)[1:]), self._time
        figures = list(dict.fromkeys(["counted", *names]))
        stored = f"SELECT {', '.join((*_PLACE, *figures))} FROM {self.table.name}"
        conditions = {
            # Adding 0 keeps the planner off the index on the time.
            f"seq > :folded AND seq < {NEVER} AND {time} + 0 >= :first AND {time} + 0 < :last": True,
            f"{time} >= :start AND {time} < :first": start < first,
            f"{time} >= :last AND {time} < :end": last < end,
        }
        parts = [f"{stored} WHERE split = '{split}' AND start >= :first AND start < :last"]
        parts += [self._grouped(split, where, figures) for where, needed in conditions.items() if needed]
        groups = [(calendar | dict(zip(own, _KEYS, strict=False)))[key] for key in keys]
        query = f"""
            SELECT {", ".join([*groups, *(f"sum({name})" for name in names)])}
            FROM ({" UNION ALL ".join(parts)}) AS parts GROUP BY {", ".join(groups)} HAVING sum(counted) > 0
        """
        bounds = {"folded": folded_to(connection), "start": start, "first": first, "last": last, "end": end}
        return [
            (tuple(map(_key, row[: len(keys)])), dict(zip(names, map(int, row[len(keys) :]), strict=True)))
            for row in connection.execute(_statement(connection, query), bounds).all()
        ]

    def faults(self, connection: sa.Connection) -> Iterator[tuple[str, int, list[Any]]]:
        """The split, start and keys of each total that differs from its rows."""
        place = ", ".join(_PLACE)
        taken = f"SELECT {place}, {', '.join(f'-{name}' for name in self._sums)} FROM {self.table.name}"
        query = f"""
            SELECT {place}
            FROM ({self._of_rows("seq <= :folded")} UNION ALL {taken} WHERE NOT archived) AS parts
            GROUP BY {place} HAVING {" OR ".join(f"sum({name}) <> 0" for name in self._sums)}
        """
        for split, start, *keys in connection.execute(
            _statement(connection, query), {"folded": folded_to(connection)}
        ):
            yield split, start, [_key(key) for key in keys if key]

    def _of_rows_sql(self, where: str) -> str:
        return " UNION ALL ".join(self._grouped(split, where, list(self._sums)) for split in self._splits)

    def _grouped(self, split: str, where: str, figures: Sequence[str]) -> str:
        span_s, own = self._splits[split]
        groups = [f"{self._time} - ({self._time} + {_SINCE_MONDAY_S}) % {span_s}", *own.values()]
        keys = [f"coalesce('=' || {key}, '')" for key in own.values()] + ["''"] * (len(_KEYS) - len(own))
        place = (
            f"{sql} AS {name}" for sql, name in zip((f"'{split}'", groups[0], *keys), _PLACE, strict=True)
        )
        sums = (f"sum({self._sums[name]}) AS {name}" for name in figures)
        return (
            f"SELECT {', '.join((*place, *sums))} FROM {self._source}"
            f" WHERE {self._only} AND {where} GROUP BY {', '.join(groups)}"
        )


@contextmanager
def restating(
    connection: sa.Connection, tallies: Sequence[Tally], where: str, **values: Any
) -> Iterator[None]:
    """Keep totals true while the block changes the rows that meet a condition."""
    where, values["folded"] = f"{where} AND seq + 0 <= :folded", folded_to(connection)
    before = [tally.of_rows(connection, where, values) for tally in tallies]
    yield
    for tally, old in zip(tallies, before, strict=True):
        tally.change(connection, old, tally.of_rows(connection, where, values))


@contextmanager
def restating_row(
    connection: sa.Connection, tallies: Sequence[Tally], seq: int, watched: str = "SELECT 1 AS same"
) -> Iterator[Callable[[], bool]]:
    """As `restating` for one row, in one query before and one after.

    It gives a function that afterwards says whether the row is folded and the `watched` query's row changed.
    """
    each = (*(tally.row_sql for tally in tallies), watched)
    joins = " ".join(f"LEFT JOIN ({sql}) AS row_{place} ON TRUE" for place, sql in enumerate(each))
    query = _statement(
        connection, f"SELECT * FROM (SELECT seq FROM watermark WHERE seq >= :seq) AS folded {joins}"
    )
    changed, before = False, connection.execute(query, {"seq": seq}).first()
    yield lambda: changed
    if before is not None:
        old, new = iter(before[1:]), iter(connection.execute(query, {"seq": seq}).one()[1:])
        for tally in tallies:
            tally.change(connection, tally.of_row(old), tally.of_row(new))
        changed = list(old) != list(new)


def _statement(connection: sa.Connection, sql: str, lists: tuple[str, ...] = ()) -> sa.TextClause:
    return _parsed(sql, lists, connection.dialect.name)


@lru_cache(maxsize=512)
def _parsed(sql: str, lists: tuple[str, ...], dialect: str) -> sa.TextClause:
    if dialect == "sqlite":  # which has the arrows only from 3.38
        sql = re.sub(r"(\w+) -> '(\w+)' ->> '(\w+)'", r"json_extract(\1, '$.\2.\3')", sql)
    return sa.text(sql).bindparams(*(sa.bindparam(name, expanding=True) for name in lists))


def _key(stored: str | int) -> str | int | None:
    return stored if isinstance(stored, int) else stored[1:] if stored else None
