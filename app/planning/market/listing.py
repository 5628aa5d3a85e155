"""The lanes that a reader asks for. A page reads them twice at every change, so the work is kept."""

from collections import defaultdict
from collections.abc import Iterable
from heapq import nlargest
from typing import NamedTuple

from sqlalchemy import Connection

from app.core.ledger.ledger import View
from app.core.market.replan import assumed_by
from app.kit.memo import kept_with_first
from engine.carrier.network import Network
from engine.carrier.prices import Product
from engine.forecast.market import report
from engine.forecast.market.state import Market

KEPT_S = 60  # a price that starts or ends by the clock alone shows this much later at most
MOST_KEPT = 8


class Wanted(NamedTuple):
    codes: tuple[str | None, ...]  # of a product; None is any
    left_behind: bool | None
    largest: int | None


class _Kept:
    """What follows from one network, market and plan within a minute."""

    def __init__(self) -> None:
        self.prices: list[report.Price] | None = None
        self.lanes: dict[Wanted, tuple[int, list[report.Lane]]] = {}


@kept_with_first(1)
def _kept(_network: Network, _market: Market | None, _plan_id: str | None, _minute: int) -> _Kept:
    return _Kept()


@kept_with_first(1)
def _assumed(_network: Network, _plan_id: str) -> list[report.Assumed]:
    """Filled by its first reader. A plan's rates outlast every move of the market."""
    return []


def lanes_of(connection: Connection, view: View, wanted: Wanted) -> tuple[int, list[report.Lane]]:
    """With the time that they are of. They are shared: do not modify them."""
    network, market, plan_id, now = view.network, view.market, view.plan_id, view.now
    kept = _kept(network, market, plan_id, now // KEPT_S)
    if found := kept.lanes.get(wanted):
        return found
    named = [(place, code) for place, code in enumerate(wanted.codes) if code is not None]

    def matches(price: report.Price) -> bool:
        if wanted.left_behind not in (None, price.left_behind):
            return False
        return not named or all(price.product[place] == code for place, code in named)

    chosen = matches
    if wanted.largest:
        if kept.prices is None:
            kept.prices = report.prices_today(network.terms, market.rates if market else None, now, market)
        products = _largest(network, filter(matches, kept.prices), wanted.largest, bool(wanted.left_behind))

        def chosen(price: report.Price) -> bool:
            return price.product in products and matches(price)

    assumed = _assumed(network, plan_id) if plan_id else []
    if plan_id and not assumed:
        assumed[:] = assumed_by(connection, plan_id)
    if len(kept.lanes) >= MOST_KEPT:
        kept.lanes.clear()
    found = kept.lanes[wanted] = now, report.lanes(network, market, assumed, now, chosen)
    return found


def _largest(network: Network, prices: Iterable[report.Price], count: int, by_gap: bool) -> set[Product]:
    """The products of the lanes with the most money in a week. Ranking is cheaper than a lane's figures."""
    lanes: defaultdict[tuple[str, str], list[report.Price]] = defaultdict(list)
    for price in prices:
        lanes[price.product[:2]].append(price)

    def weekly(price: report.Price) -> float:
        amount = abs(price.market_rate - (price.list_price or 0.0)) if by_gap else price.market_rate
        return amount * price.teu / network.terms.equipment[price.product[2]].teu

    served = (
        own for (start, end), own in lanes.items() if start in network.locations and end in network.locations
    )
    ranked = nlargest(count, served, key=lambda own: sum(map(weekly, own)))
    return {price.product for own in ranked for price in own}
