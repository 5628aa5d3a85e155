"""How well a stored plan fits today's network, tables and market."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from sqlalchemy import Connection

from app.core.market.replan import assumed_by
from app.kit.settings import Settings
from app.kit.times import iso
from app.workbook.spec import LIVE_TABLES
from db import workbook
from engine.base.clock import DAY, HOUR
from engine.base.words import counted, listed
from engine.carrier.network import Network
from engine.forecast.market.report import move_since
from engine.forecast.market.state import Market
from engine.plan.result import Plan

# A plan reads `history` through its forecast. It never reads `accounts`, and `market` counts by its move.
PLANNED_TABLES = (*(name for name in LIVE_TABLES if name not in ("accounts", "market")), "history")
OTHER_NETWORK = 0.25  # of the coming legs; an extra voyage or an omitted call is only a changed table
NAMED = 5


def tables_changed(connection: Connection, ledger_seq: int) -> list[str]:
    versions = workbook.read_versions(connection)
    return [name for name in PLANNED_TABLES if versions[name]["version"] > ledger_seq]


def in_words(names: Sequence[str]) -> str:
    """`a, b and c`, cut short after a few."""
    shown = [*names[:NAMED], f"{len(names) - NAMED} more"] if len(names) > NAMED + 1 else names
    return listed(shown)


def changed_in_words(tables: Sequence[str]) -> str:
    return f"The {in_words(tables)} {'table has' if len(tables) == 1 else 'tables have'} changed"


def age_in_words(made_at: int, now: int) -> str:
    hours = (now - made_at) // HOUR
    return counted((now - made_at) // DAY, "day") if hours >= 48 else counted(hours, "hour")


def standing(
    connection: Connection,
    settings: Settings,
    row: dict[str, Any],
    plan: Plan,
    network: Network,
    market: Market | None,
    now: int,
) -> dict[str, Any]:
    departure, calls = network.departure, network.calls
    coming = np.flatnonzero(network.is_leg & (departure > now) & (departure < plan.horizon_end)).tolist()
    known, places = set(pairwise(plan.calls.tolist())), set(plan.locations.tolist())
    unknown = sum((calls[leg].call, calls[leg + 1].call) not in known for leg in coming)
    new, removed = sorted(network.locations.keys() - places), sorted(places - network.locations.keys())
    tables = tables_changed(connection, row["ledger_seq"])
    move = move_since(assumed_by(connection, row["id"]) if market else [], market.rates if market else None)

    differences = []
    if unknown and unknown >= OTHER_NETWORK * len(coming):
        differences.append(f"It does not know {unknown:,} of the {len(coming):,} coming legs in its horizon.")
    if new:
        differences.append(f"It has no box values for {in_words(new)}.")
    if removed:
        differences.append(f"It counts on {in_words(removed)}, which the tables no longer have.")
    warnings = {}
    if differences:
        warnings["other_network"] = " ".join(["It was made for another network.", *differences])
    if now >= plan.horizon_end:
        warnings["stale"] = "Its horizon has passed, so it prices every sailing as in an average week."
    elif settings.is_stale(plan.made_at, now):
        warnings["stale"] = f"It is stale: it was made {age_in_words(plan.made_at, now)} ago."
    if tables:
        warnings["tables_changed"] = f"{changed_in_words(tables)} since it was made."
    if move.is_large:
        warnings["market_moved"] = f"The market's rates have moved by {move.size:.0%} since it was made."
    return {
        "horizon_end": iso(plan.horizon_end),
        "coming_legs": len(coming),
        "unknown_legs": unknown,
        "new_locations": new,
        "removed_locations": removed,
        "tables_changed": tables,
        "market_move": round(move.size, 4),
        "warnings": [{"code": code, "detail": detail} for code, detail in warnings.items()],
    }
