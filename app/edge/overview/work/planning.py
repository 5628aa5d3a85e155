"""The planners' work: a plan that has fallen behind, and jobs that failed."""

from collections.abc import Iterator

import numpy as np
from sqlalchemy import Connection

import db.jobs
import db.plans
import db.policies
from app.core.ledger.ledger import View
from app.core.market.replan import assumed_by, is_planning
from app.edge.overview.work.items import Item, day
from app.kit.settings import Settings
from app.planning.plans.standing import age_in_words, changed_in_words, in_words, tables_changed
from engine.base.clock import WEEK
from engine.carrier.network import Network
from engine.desk.projection import Projection
from engine.desk.values import per_depot
from engine.forecast.market.report import move_since
from engine.forecast.market.state import Market

FAILED_WITHIN = WEEK
JOBS_READ = 200
LEAST_GAP = 10  # boxes


def depots_off_plan(view: View, figures: Projection) -> list[str]:
    """Where a new plan would act otherwise: stock dips into its safety stock, or boxes are brought in vain.

    A gap within two standard deviations of a week's flow is what the plan's safety stock is there for.
    """
    plan, network = view.plan, view.network
    if plan is None or view.now >= plan.horizon_end:
        return []
    lows, coming = np.full(plan.safety_stock.shape, np.inf), plan.node_time >= view.now
    np.minimum.at(lows, plan.node_location[coming], plan.node_stock[coming])
    planned, low = per_depot(lows, plan, network), np.nanmin(figures.expected, axis=2)
    gap = np.maximum(2 * per_depot(plan.stock_spread, plan, network), LEAST_GAP)
    brought = np.nansum(figures.moves_in + figures.leases + np.maximum(figures.supplies, 0), axis=2)
    off = (low < np.minimum(planned, figures.safety_stock) - gap) | (np.minimum(low - planned, brought) > gap)
    return [code for code, is_off in zip(network.locations, off.any(axis=1), strict=True) if is_off]


def outdated(
    connection: Connection, settings: Settings, plan_id: str, off_plan: list[str], now: int
) -> Iterator[Item]:
    if (row := db.plans.get(connection, plan_id)) is None:
        return
    tables = [name for name in tables_changed(connection, row["ledger_seq"]) if name != "stock" or off_plan]
    if not tables and not settings.is_stale(row["made_at"], now):
        return
    title = f"{changed_in_words(tables)} since the plan" if tables else "The plan is stale"
    said = [f"It was made {age_in_words(row['made_at'], now)} ago."] * settings.is_stale(row["made_at"], now)
    if "stock" in tables:
        said.append(f"Stock is far from what it expected at {in_words(off_plan)}.")
    daily = max(row["summary"]["expected_margin"], 0.0) / (7 * row["horizon_weeks"])
    subject = {"plan": plan_id} | ({"tables": ",".join(tables)} if tables else {})
    yield Item("plan_outdated", subject, title, " ".join([*said, _next_step(connection)]), daily)


def market_moved(connection: Connection, network: Network, market: Market, plan_id: str) -> Iterator[Item]:
    assumed, rates = assumed_by(connection, plan_id), market.rates
    move = move_since(assumed, rates)
    if not move.is_large:
        return
    weekly = sum(
        teu / network.equipment[product[2]].teu * abs(float(rates.rates[rates.slots[product]]) - rate)
        for product, rate, teu in assumed
        if product in rates.slots and product[2] in network.equipment
    )
    way = "apart" if abs(move.net) < move.size / 2 else "up" if move.net > 0 else "down"
    title = f"Rates have moved {way} by {move.size if way == 'apart' else abs(move.net):.0%} since the plan"
    detail = f"Quotes follow the market already. {_next_step(connection)}"
    yield Item("market_moved", {"plan": plan_id}, title, detail, weekly / 7)


def _next_step(connection: Connection) -> str:
    return "A new plan is on its way." if is_planning(connection) else "Make a new plan."


def failed_jobs(connection: Connection, now: int) -> Iterator[Item]:
    """The recent failures whose work nobody has asked for again, or given up."""
    latest: dict[tuple[str, str | None, str | None], db.jobs.Job] = {}
    for job in db.jobs.latest_outcomes(connection, JOBS_READ):
        latest.setdefault((job["kind"], job["parameters"].get("model"), job["parameters"].get("name")), job)
        if job["kind"] == "plan" and job["status"] == "succeeded":  # it fitted a forecast first
            latest.setdefault(("forecast", None, None), job)
    for (kind, model, name), job in latest.items():
        recent = job["status"] == "failed" and now - job["finished_at"] < FAILED_WITHIN
        if recent and job["error"]["code"] != "cancelled" and not _is_moot(connection, job):
            subject = {"job": job["id"], "job_kind": kind, "model": model, "name": name}
            title = ", ".join(filter(None, (kind.capitalize(), name, day(job["finished_at"]))))
            known = {key: value for key, value in subject.items() if value}
            yield Item("failed_job", known, title, job["error"]["detail"], None)


def _is_moot(connection: Connection, job: db.jobs.Job) -> bool:
    """A command has planned since, which leaves no job, or the policy was deleted."""
    if job["kind"] in ("plan", "forecast"):
        newest = db.plans.newest_but_drafts(connection)
        return bool(newest and newest["made_at"] > job["finished_at"])
    if job["kind"] == "policy":
        wanted = job["parameters"]["model"], job["parameters"]["name"]
        return all((row["model"], row["name"]) != wanted for row in db.policies.last_wanted(connection))
    return False
