"""Finds the contract of a request that cites none."""

from collections.abc import Collection

from sqlalchemy import Connection

import db.contracts
from app.sales.contracts.deal import Contracted
from app.sales.orders.deals import SPOT, Deal
from app.sales.orders.requests import order_of
from app.sales.orders.schemas import Shipment
from engine.base.clock import WEEK
from engine.carrier.network import Network
from engine.carrier.orders import OrderError


def matched_deal(
    connection: Connection, shipment: Shipment, account: str | None, network: Network, now: int
) -> Deal:
    """Of the contracts that cover it, one with room comes first, then the narrowest, then the oldest."""
    asked, found = order_of(shipment, network, now), []
    for contract in db.contracts.running(connection, now, account) if account else ():
        if not contract.clauses.match or not _agree(contract.customer, shipment.customer):
            continue
        deal = Contracted(contract, network)
        terms = deal.terms
        if not terms.start - WEEK < asked.ready < terms.end + WEEK:
            continue
        try:
            order = deal.complete(deal.priced(network, contract.currency, asked, shipment.currency)[1], now)
        except OrderError:
            continue
        deal = Contracted(db.contracts.with_ledger(connection, contract), network)
        if terms.cargo_class not in network.classes or not _known(
            network, [c.equipment for c in order.lines]
        ):
            continue
        has_room = deal.has_room(network, order, now)
        if (has_room or terms.start <= order.ready < terms.end) and deal.names_its_rates(order):
            found.append((not has_room, len(terms.lanes) * len(terms.types), contract.seq, deal))
    return min(found, key=lambda entry: entry[:3])[3] if found else SPOT


def _agree(agreed: str | None, asked: str | None) -> bool:
    return None in (agreed, asked) or agreed == asked


def _known(network: Network, types: Collection[str]) -> bool:
    return all(code in network.equipment for code in types)
