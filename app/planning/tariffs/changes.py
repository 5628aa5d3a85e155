"""What has changed since a tariff was proposed, and so whether it is stale."""

from collections.abc import Mapping
from operator import itemgetter
from typing import Any

from sqlalchemy import Connection

import db.contracts
from app.kit import etags
from app.operations.tables.list_prices import PRODUCT_KEY
from db import workbook
from engine.forecast.market.report import OWN_MOVE, Assumed, move_since
from engine.forecast.market.state import Market

# A proposal is for a steady week, so counts of boxes and who may book have no bearing on it.
_UNREAD = {"stock", "accounts", "bookings", "empty_moves", "history"}


def changes_since(
    connection: Connection, proposal: Mapping[str, Any], market: Market | None
) -> tuple[dict[str, Any], str]:
    """With its tag, which a drift of the market within a whole per cent leaves alone."""
    seq = proposal["summary"].get("ledger_seq", proposal["seq"])
    versions = {name: state["version"] for name, state in workbook.read_versions(connection).items()}
    changed = {name: version for name, version in sorted(versions.items()) if version > seq}
    changed = {name: version for name, version in changed.items() if name not in _UNREAD}
    assumed = (
        Assumed(itemgetter(*PRODUCT_KEY)(line), line["market_rate"], line["requested"])
        for line in proposal["rates"]
        if line.get("market_rate")
    )
    move = round(move_since(assumed, market.rates if market else None).size, 2)
    signed = db.contracts.count_signed_after(connection, seq)
    shown = {
        "stale": bool(changed or signed) or move >= OWN_MOVE,
        "tables": list(changed),
        "contracts_signed": signed,
        "market_move": move,
    }
    return shown, etags.of([shown, changed])
