"""Finds the quote or contract that a request cites, or the contract that it matches."""

from sqlalchemy import Connection

import db.contracts
import db.quotes
from app.kit.problems import Problem
from app.sales.contracts.deal import Contracted
from app.sales.contracts.matching import matched_deal
from app.sales.orders.deals import Deal
from app.sales.orders.schemas import Shipment
from app.sales.quotes.deal import Quoted
from engine.base.words import when
from engine.carrier.network import Network


def deal_for(
    connection: Connection, shipment: Shipment, account: str | None, network: Network, now: int
) -> Deal:
    if shipment.cites:
        return cited_deal(connection, shipment, account, network, now)
    return matched_deal(connection, shipment, account, network, now)


def cited_deal(
    connection: Connection, shipment: Shipment, account: str | None, network: Network, now: int
) -> Deal:
    """Without an account, the carrier's own staff act for that of the quote or contract."""
    if shipment.quote is not None and shipment.contract is not None:
        detail = "A request cites a quote or a contract, not both."
        raise Problem(422, "invalid_request", detail, "quote", "Leave one of them out.")
    kind, cited = ("quote", shipment.quote) if shipment.quote else ("contract", shipment.contract or "")
    row = db.quotes.get(connection, cited) if shipment.quote else db.contracts.get(connection, cited)
    if row is None or account not in (None, row.account):
        detail = f"There is no {kind} {cited!r}{'' if account is None else ' for this account'}."
        raise Problem(422, f"unknown_{kind}", detail, kind, "Check the id and the account.")
    if isinstance(row, db.contracts.Contract):
        if row.ended_at is not None:
            detail = f"The contract was ended at {when(row.ended_at)}."
            raise Problem(409, "contract_ended", detail, kind, "Book without it.")
        return Contracted(row, network)
    if row.booking is not None:
        raise Problem(
            409, "quote_used", f"Booking {row.booking} has used the quote.", kind, "Get a new quote."
        )
    if now >= row.expires_at:
        detail = f"The quote expired at {when(row.expires_at)}."
        raise Problem(409, "quote_expired", detail, kind, "Get a new quote.")
    if not row.offers:
        detail = "The quote offers no sailing."
        raise Problem(409, "quote_empty", detail, kind, "Get a quote for other dates or less cargo.")
    return Quoted(row, shipment.ready is not None)
