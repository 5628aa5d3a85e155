"""A policy as a planner reads it: what it covers, what it earns, and its charts."""

from functools import lru_cache

import db.policies
from app.advisory.policies.charts import carrier_charts
from app.advisory.policies.periods import Solved, period_starts
from app.advisory.policies.scope import scope_of
from app.kit.problems import not_found
from db.database import Database
from engine.carrier.network import Network
from engine.sources import get_source
from engine.sources.source import Json


def summarise(database: Database, row: db.policies.Row, network: Network) -> Json:
    if row["status"] != "solved":
        return {"scope": None, "trial": None, "weekly_margin": None, "charts": []}
    solved = _solved(database, row["id"], row["solved_at"])
    starts = period_starts(solved, network)
    return {
        "scope": scope_of(solved, starts, network) if solved.request else None,
        "trial": _trial(solved),
        "weekly_margin": round(solved.result["value"], 2) if solved.model == "flow" else None,
        "charts": carrier_charts(solved, starts, network),
    }


@lru_cache(maxsize=8)  # an open page asks at every poll, and a problem can be megabytes
def _solved(database: Database, version_id: str, solved_at: int) -> Solved:
    columns = "model", "source", "problem", "result", "anchor", "built_at"
    with database.read() as connection:
        row = db.policies.details(connection, version_id, *columns)
    if row is None:
        raise not_found("policy", version_id)
    model, source = row["model"], row["source"]
    # Unchecked, so that a policy whose source this release would refuse can still be looked at.
    request = None if source is None else get_source(model).request_type.model_construct(**source)
    return Solved(model, request, row["problem"], row["result"], row["anchor"] or {}, row["built_at"] or 0)


def _trial(solved: Solved) -> Json | None:
    simulated = solved.result.get("simulated")
    if not simulated:
        return None
    is_cost = solved.model in ("restock", "lease") and "profit" not in solved.result

    def estimate(figures: Json, sign: int = 1) -> Json:
        return {"mean": round(sign * figures["mean"], 2) + 0.0, "half_width": round(figures["half_width"], 2)}

    return {
        "measure": "cost" if is_cost else "margin",
        "runs": simulated["runs"],
        "policy": estimate(simulated),
        "baseline_name": simulated["baseline"]["name"],
        "baseline": estimate(simulated["baseline"]),
        "gain": estimate(simulated["gain"], -1 if is_cost else 1),
    }
