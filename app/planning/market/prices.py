"""Changes a written price in the row that it comes from."""

from collections.abc import Sequence
from typing import Any

from app.core.ledger.txn import Txn
from app.kit.problems import Problem
from app.kit.times import iso, iso_or_none
from app.operations.tables.list_prices import PRODUCT_KEY, as_listed
from app.operations.tables.service import Options, edit, invalid_tables
from app.planning.market.schemas import NewPrice
from app.workbook.edits import draft_of_changes
from app.workbook.faults import WorkbookError
from engine.base.clock import week_start
from engine.carrier.prices import PriceList, Product

Rows = dict[str, list[dict[str, Any]]]


def rewrite(txn: Txn, asked: Sequence[NewPrice]) -> dict[str, int]:
    """All or nothing. A tariff row is ended and followed by a new one, so past prices stay as they were."""
    prices, now, seen = txn.network.prices, txn.now, set()
    tariff: Rows = {"upsert": [], "delete": []}
    demand: Rows = {"upsert": []}
    for number, line in enumerate(asked):
        product, field = line.product, f"prices.{number}"
        if product in seen:
            raise Problem(422, "invalid_request", f"{_name(product)} is given twice.", field, "Keep one.")
        seen.add(product)
        _require_as_shown(prices, line, now, field)
        key: dict[str, Any] = dict(zip(PRODUCT_KEY, product, strict=True))
        rate, currency = (None, None) if line.rate is None else as_listed(prices, product, now, line.rate)
        if rule := prices.tariff_row(product, now):
            old = {**key, "valid_from": iso(rule.valid_from)}
            if rule.valid_from < now:
                tariff["upsert"].append({**old, "valid_to": iso(now)})
            elif rate is None:
                tariff["delete"].append(old)
            if rate is not None:
                period = {"valid_from": iso(now), "valid_to": iso_or_none(rule.valid_to)}
                tariff["upsert"].append({**key, **period, "rate": rate, "currency": currency})
        elif (row := prices.row(product, now)) is None or row.fitted:
            detail = f"{_name(product)} has no written price, and follows the market by itself."
            raise Problem(409, "price_not_written", detail, field, "Leave it out, or add a tariff row.")
        elif rate is None:
            detail = f"The price of {_name(product)} is that of its demand, which must have one."
            raise Problem(409, "price_needed", detail, field, "Write another price instead.")
        else:
            week = None if row.week is None else iso(week_start(row.week))[:10]
            demand["upsert"].append({**key, "week": week, "rate": rate})
    changes = {name: rows for name, rows in (("tariff", tariff), ("demand", demand)) if any(rows.values())}
    try:
        edit(txn, draft_of_changes(changes), Options())
    except WorkbookError as error:
        raise invalid_tables(error) from None
    removed = sum(line.rate is None for line in asked)
    return {"written": len(asked) - removed, "removed": removed}


def _require_as_shown(prices: PriceList, line: NewPrice, now: int, field: str) -> None:
    listed = prices.base_price(line.product, now, prices.row(line.product, now))
    if line.list_price is not None and (listed is None or abs(listed - line.list_price) >= 0.005):
        state = "has no price now" if listed is None else f"now lists at {listed:,.2f}"
        detail = f"{_name(line.product)} {state}, not {line.list_price:,.2f}. Nothing is changed."
        raise Problem(409, "price_changed", detail, f"{field}.list_price", "Look at the new price first.")


def _name(product: Product) -> str:
    origin, destination, equipment, cargo_class = product
    return f"{equipment} {cargo_class} from {origin} to {destination}"
