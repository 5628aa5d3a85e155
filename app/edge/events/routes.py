"""The change feed."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field
from sqlalchemy import Connection

import db.archiving
import db.bookings
import db.ledger
from app.core.context import Ctx
from app.core.keys.auth import AnyRole, Principal, view_of
from app.kit.lists import ALSO_CSV, Paging
from app.kit.schemas import Code
from app.kit.times import iso
from app.sales.bookings.answers import booking_json
from app.sales.orders.answers import Json, shown_to
from app.sales.orders.requests import account_for
from engine.carrier.network import Network

router = APIRouter(prefix="/v1/events", tags=["Events"])

_COLUMNS = ("seq", "time", "kind", "subject", "actor", "account")


class Event(BaseModel):
    seq: int = Field(description="Events become visible in this order.")
    time: str
    kind: str = Field(description="Such as `booking.confirmed` or `plan.activated`. The list is open.")
    subject: str = Field(description="The id of what changed.")
    actor: str | None = Field(description="The name of the key that changed it.")
    account: str | None
    data: dict[str, Any] = Field(description="For a booking, the booking just after the change.")


class Feed(BaseModel):
    items: list[Event]
    next: str | None = Field(
        description="The `cursor` to go on from. Null if there was nothing new: poll again with the same one."
    )


@router.get("", response_model=Feed, responses=ALSO_CSV)
async def list_events(
    request: Request,
    principal: AnyRole,
    context: Ctx,
    listing: Paging,
    after: Annotated[int, Query(ge=0, lt=2**53, description="Start after this `seq`.")] = 0,
    kind: Annotated[
        list[Code] | None,
        Query(max_length=50, description="A kind, or a family such as `booking`. May be repeated."),
    ] = None,
    subject: str | None = None,
    account: str | None = None,
) -> Response:
    """Every change, oldest first. Following `next` gives each exactly once. An agent sees its own account."""
    network, start = view_of(request).network, max(after, listing.after(int) or 0)
    equal = {"subject": subject, "account": account_for(principal, account)}

    def answer(connection: Connection) -> Response:
        return listing.respond(
            db.ledger.feed(connection, start, listing.limit, equal, kind or ()),
            key=lambda event: event["seq"],
            show=lambda event: {
                **{name: event[name] for name in _COLUMNS},
                "time": iso(event["time"]),
                "data": _data(event, principal, network),
            },
            columns=_COLUMNS,
            growing=True,
        )

    return await context.page(listing, answer)


def _data(event: Json, principal: Principal, network: Network) -> Json:
    data = event["data"]
    if event["kind"] in db.archiving.EMPTIABLE and "archived" in data:
        return {"id": event["subject"], **data}
    if event["kind"].startswith("booking."):
        # An event never changes, so it keeps the times as booked.
        booking = db.bookings.CODEC.read_named(data)
        return shown_to(principal, {**booking_json(booking, network), "itinerary": booking.details.itinerary})
    if principal.role == "agent" and event["kind"] != "schedule.notice":
        return {"id": event["subject"]}  # any other kind may carry a floor; its own route knows what to hide
    return data
