"""The job that proposes a tariff from the stored tables and contracts."""

from typing import Any

import db.tariffs
from app.core.jobs.run import Run
from app.core.ledger.txn import Txn
from app.kit.ids import new_id
from app.kit.problems import Problem
from app.planning.tariffs.schemas import show_tariff
from engine.base.clock import WEEK
from engine.base.lp import SolverError
from engine.carrier.network import Network
from engine.carrier.prices import Product
from engine.pricing.tariffs import Curves, best_tariff, outcome


def run_job(run: Run) -> dict[str, Any]:
    context, asked, now = run.context, run.job["parameters"], run.context.now()
    start, weeks = asked["valid_from"] or now, asked["weeks"]
    position, ledger_seq = context.ledger.snapshot()
    network = position.network
    if not (network.is_leg & (network.departure > start)).any():
        detail = "The schedule has no departure after the tariff's start."
        raise Problem(409, "no_schedule", detail, mend="Load a workbook with sailings in that period.")
    curves = Curves(position, start, weeks, now)
    if not curves.products:
        detail = "No lane has both demand and a sailing in that period."
        raise Problem(409, "no_demand", detail, mend="Check the `demand` and `schedule` tables.")
    try:
        current, best = outcome(curves, curves.listed), best_tariff(curves, asked["max_change"], run.progress)
    except SolverError as error:
        raise Problem(409, "tariff_failed", f"The linear program failed: {error}.") from error
    figures = {
        "rate": best.prices,
        "current_rate": current.prices,
        "charges": curves.charges.mean(axis=1),
        "requested": best.requested,
        "carried": best.carried,
        "current_carried": current.carried,
    }
    row = {
        "id": new_id("tf"),
        "made_at": now,
        "valid_from": start,
        "valid_to": start + weeks * WEEK,
        "max_change": asked["max_change"],
        "currency": context.settings.currency,
        "summary": {
            "products": len(curves.products),
            "ledger_seq": ledger_seq,
            "current_margin_per_week": round(current.margin, 2),
            "margin_per_week": round(best.margin, 2),
            "expected_gain_per_week": round(best.margin - current.margin, 2) + 0.0,
            "expected_gain": round((best.margin - current.margin) * weeks, 2) + 0.0,
        },
        "published_at": None,
        "published_by": None,
    }
    rates = [
        {
            **dict(zip(("origin", "destination", "equipment", "class"), product, strict=True)),
            **{name: round(float(figure[index]), 2) for name, figure in figures.items()},
            "market_rate": _market_rate(network, product, now),
        }
        for index, product in enumerate(curves.products)
    ]
    result = {"tariff": row["id"]}

    def write(txn: Txn) -> None:
        run.succeed(txn.connection, result)
        seq = txn.record("tariff.proposed", row["id"], show_tariff(row, txn.now))
        txn.insert(db.tariffs.proposals, {**row, "seq": seq, "rates": rates})

    context.ledger.write_sync(write)
    return result


def _market_rate(network: Network, product: Product, now: int) -> float | None:
    rates = network.market.rates
    if rates and (slot := rates.slots.get(product)) is not None:
        return round(float(rates.rates[slot]), 2)
    return network.prices.rate_near(product, now)
