"""Copies a proposal to the `tariff` table. List prices outside its period stay as they were."""

from operator import itemgetter
from typing import Any

import db.tariffs
from app.core.ledger.txn import Txn
from app.core.snapshot.market import as_of, read_market
from app.kit import etags
from app.kit.problems import Problem, not_found
from app.operations.tables.list_prices import PRODUCT_KEY, set_list_prices
from app.planning.tariffs.changes import changes_since
from app.planning.tariffs.schemas import show_tariff
from engine.base.words import when


def publish(txn: Txn, proposal_id: str, if_match: str | None = None) -> dict[str, Any]:
    proposal = db.tariffs.get(txn.connection, proposal_id)
    if proposal is None:
        raise not_found("tariff", proposal_id)
    if if_match is not None and proposal["published_at"] is None:
        market = as_of(read_market(txn.connection), txn.network.tables, txn.now)
        etags.require_match(if_match, changes_since(txn.connection, proposal, market)[1])
    rates = proposal.pop("rates")
    if proposal["published_at"] is not None:
        return show_tariff(proposal, txn.now)
    start, stop = max(proposal["valid_from"], txn.now), proposal["valid_to"]  # past prices are history
    if start >= stop:
        detail = f"The proposal's period ended at {when(stop)}."
        raise Problem(409, "tariff_expired", detail, mend="Ask for a new proposal.")
    set_list_prices(txn, [(itemgetter(*PRODUCT_KEY)(line), line["rate"], start, stop) for line in rates])
    db.tariffs.mark_published(txn.connection, proposal_id, txn.now, txn.actor)
    shown = show_tariff({**proposal, "published_at": txn.now, "published_by": txn.actor}, txn.now)
    txn.record("tariff.published", proposal_id, shown)
    return shown
