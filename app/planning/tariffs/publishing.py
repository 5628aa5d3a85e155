"""Copies a proposal to the `tariff` table. List prices outside its period stay as they were."""

from collections.abc import Iterator, Sequence
from typing import Any

import db.tariffs
from app.core.ledger.txn import Txn
from app.kit.problems import Problem, not_found
from app.kit.times import iso, iso_or_none
from app.operations.tables.service import Options, edit
from app.planning.tariffs.schemas import show_tariff
from app.workbook.edits import draft_of_patch
from engine.base.clock import NEVER
from engine.carrier.exchange import cents
from engine.carrier.prices import PriceList, Product
from engine.carrier.tables import Tariff

_KEY = ("origin", "destination", "equipment", "class")


def publish(txn: Txn, proposal_id: str) -> dict[str, Any]:
    proposal = db.tariffs.get(txn.connection, proposal_id)
    if proposal is None:
        raise not_found("tariff", proposal_id)
    rates = proposal.pop("rates")
    if proposal["published_at"] is not None:
        return show_tariff(proposal, txn.now)
    start, stop = max(proposal["valid_from"], txn.now), proposal["valid_to"]  # past prices are history
    if start >= stop:
        detail = f"The proposal's period ended at {iso(stop)}."
        raise Problem(409, "tariff_expired", detail, mend="Ask for a new proposal.")
    upsert, delete = [], []
    for line in rates:
        key = {name: line[name] for name in _KEY}
        prices, product = txn.network.prices, tuple(key.values())
        rules = [prices.as_written(rule) for rule in prices.tariffs.get(product, [])]
        rows = [(start, stop, *_as_listed(prices, product, start, line["rate"])), *_tails(rules, start, stop)]
        upsert += [
            {**key, "valid_from": iso(a), "valid_to": iso_or_none(b), "rate": rate, "currency": currency}
            for a, b, rate, currency in rows
        ]
        # The latest row to start is the one in force, so these would hide the proposal.
        delete += [
            {**key, "valid_from": iso(rule.valid_from)} for rule in rules if start < rule.valid_from < stop
        ]
    edit(txn, draft_of_patch("tariff", upsert, delete), Options())
    db.tariffs.mark_published(txn.connection, proposal_id, txn.now, txn.actor)
    shown = show_tariff({**proposal, "published_at": txn.now, "published_by": txn.actor}, txn.now)
    txn.record("tariff.published", proposal_id, shown)
    return shown


def _as_listed(prices: PriceList, product: Product, start: int, rate: float) -> tuple[float, str | None]:
    """A price that is listed in another currency stays in it, at today's exchange rate."""
    listed = prices.listed(product, start)
    if listed is None or listed.currency is None:
        return rate, None
    return max(cents(rate, over=prices.exchange.rate(listed.currency, prices.day)), 0.01), listed.currency


def _tails(
    rules: Sequence[Tariff], start: int, stop: int
) -> Iterator[tuple[int, int | None, float, str | None]]:
    """What the rows that start within a period say after it. `rules` come latest first."""
    for time in sorted({stop, *(rule.valid_to for rule in rules if rule.valid_to and rule.valid_to > stop)}):
        in_force = next((rule for rule in rules if rule.valid_from <= time < (rule.valid_to or NEVER)), None)
        if in_force and start <= in_force.valid_from < stop:
            yield time, in_force.valid_to, in_force.rate, in_force.currency
