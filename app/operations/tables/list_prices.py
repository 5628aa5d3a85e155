"""Writes list prices to the `tariff` table. Those outside each one's period stay as they were."""

from collections.abc import Iterable, Iterator, Sequence

from app.core.ledger.txn import Txn
from app.kit.times import iso, iso_or_none
from app.operations.tables.service import Options, edit
from app.workbook.edits import draft_of_patch
from engine.base.clock import NEVER
from engine.carrier.exchange import cents
from engine.carrier.prices import PriceList, Product
from engine.carrier.tables import Tariff

PRODUCT_KEY = ("origin", "destination", "equipment", "class")


def set_list_prices(txn: Txn, lines: Iterable[tuple[Product, float, int, int]]) -> None:
    """Each line is a different product, its base freight, and the start and end of its period."""
    prices, upsert, delete = txn.network.prices, [], []
    for product, price, start, stop in lines:
        key = dict(zip(PRODUCT_KEY, product, strict=True))
        rules = [prices.as_written(rule) for rule in prices.tariffs.get(product, [])]
        rows = [(start, stop, *as_listed(prices, product, start, price)), *_tails(rules, start, stop)]
        upsert += [
            {**key, "valid_from": iso(a), "valid_to": iso_or_none(b), "rate": rate, "currency": currency}
            for a, b, rate, currency in rows
        ]
        # The latest row to start is the one in force, so these would hide the new price.
        delete += [
            {**key, "valid_from": iso(rule.valid_from)} for rule in rules if start < rule.valid_from < stop
        ]
    edit(txn, draft_of_patch("tariff", upsert, delete), Options())


def as_listed(prices: PriceList, product: Product, start: int, rate: float) -> tuple[float, str | None]:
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
