"""A scenario's figures, as they are shown."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import db.jobs
from app.core.jobs.schemas import show_job
from app.kit.times import iso
from app.sales.orders.answers import Json
from engine.base.clock import week_start
from engine.base.words import agreeing
from engine.forecast.market.report import assumed_rates, move_since
from engine.plan.scenario import Scenario
from engine.pricing.account import PARTS, Account
from engine.scenarios.effects import Effects, most_changed

LISTED = 20
_SPLITS = {"by_service": ("service",), "by_lane": ("origin", "destination"), "by_week": ("week",)}


def scenario_json(job: db.jobs.Job) -> Json:
    result = dict(job["result"] or {})
    applied = result.pop("applied", None)
    shown = {"name": job["parameters"].get("name"), "gain": result.get("gain"), "applied": applied}
    return show_job(job) | shown | {"result": result or None}


def splits(account: Account) -> Json:
    by_week = {
        None if n is None else iso(week_start(n))[:10]: money for n, money in account.by("week").items()
    }
    return _shown(
        account.total,
        dict.fromkeys(PARTS, 0.0) | account.by("part"),
        by_service={(name,): money for name, money in account.by("service").items()},
        by_lane={lane or (None, None): money for lane, money in account.by("lane").items()},
        by_week={(week,): money for week, money in by_week.items()},
    )


def difference(result: Json, other: Json) -> Json:
    """The first result's gain less the second's, split as each is."""
    parts: Any = Counter(result["parts"])
    parts.subtract(other["parts"])
    sums: dict[str, Any] = {name: Counter() for name in _SPLITS}
    for sign, each in ((1, result), (-1, other)):
        for name, keys in _SPLITS.items():
            for row in each[name]:
                sums[name][tuple(row[key] for key in keys)] += sign * row["gain"]
    states = [(each["ledger_seq"], each["as_of"][:10], each["horizon_end"][:10]) for each in (result, other)]
    return _shown(result["gain"] - other["gain"], parts, **sums) | {"same_state": states[0] == states[1]}


def _shown(total: float, parts: Mapping[str, float], **sums: Mapping[Any, float]) -> Json:
    shown: Json = {"gain": round(total, 2) + 0.0, "parts": _to_cents(parts, total)}
    for name, keys in _SPLITS.items():
        rows = [
            dict(zip(keys, key, strict=True), gain=money)
            for key, money in _to_cents(sums[name], total).items()
        ]
        rows.sort(key=lambda row: (row[keys[0]] is None, row.get("week"), -abs(row["gain"])))
        shown[name] = [row for row in rows if row["gain"]]
    return shown


def _to_cents(sums: Mapping[Any, float], total: float) -> dict[Any, float]:
    """The largest takes up the rounding, so that they still add up."""
    cents = {key: round(100 * money) for key, money in sums.items()}
    if cents:
        cents[max(cents, key=lambda key: abs(cents[key]))] += round(100 * round(total, 2)) - sum(
            cents.values()
        )
    return {key: count / 100 for key, count in cents.items()}


def shifts(before: Effects, after: Effects) -> Json:
    def row(key: Any, was: float | None, becomes: float | None, digits: int) -> Json:
        figures = (None if figure is None else round(figure, digits) + 0.0 for figure in (was, becomes))
        names = {"cargo_class": "class", "call": "leg"}
        shown = {names.get(name, name): iso(v) if name == "ready" else v for name, v in key._asdict().items()}
        return shown | dict(zip(("before", "after"), figures, strict=True))

    moves = most_changed(before.moves, after.moves, LISTED, 0.5)
    return {
        "floors": [row(*each, 2) for each in most_changed(before.floors, after.floors, LISTED, 0.01)],
        "fills": [row(*each, 4) for each in most_changed(before.fills, after.fills, LISTED, 0.001)],
        "moves": [row(key, was or 0.0, becomes or 0.0, 1) for key, was, becomes in moves],
    }


def notes(before: Scenario, after: Scenario, horizon_end: int, contracts: Sequence[Json]) -> list[str]:
    """What a reader of the gain alone would miss."""
    found = [
        f"Contract {number} of {len(contracts)} finds no room in some weeks, so the gain leaves it out."
        for number, contract in enumerate(contracts, 1)
        if not contract["feasible"]
    ]
    altered = set(before.tables.schedule) ^ set(after.tables.schedule)
    if late := {call.call for call in altered if call.departure >= horizon_end}:
        found.append(
            f"{len(late)} of the changed calls {agreeing(len(late), 'leaves', 'leave')} after the horizon. "
            "Cargo that is ready by then is all that counts: lengthen the horizon to count more."
        )
    new_series = after.network.market.indices.dates.keys() - before.network.market.indices.dates.keys()
    if any(len(after.network.market.indices.dates[scope]) == 1 for scope in new_series):
        found.append("A new index with one row moves nothing. Give it an earlier row to move from.")
    if any(row.date <= after.now for row in set(before.tables.market) ^ set(after.tables.market)):
        was = before.network.tables
        move = move_since(assumed_rates(was, was.market_rates, before.now), after.network.tables.market_rates)
        found.append(
            f"The gain is for a move of {round(move.net, 3) + 0.0:+.1%} in today's rates, as a mean by "
            "TEU. An index moves them only by what requests have not shown yet: date its row ahead to try "
            "its whole move."
        )
    return found
