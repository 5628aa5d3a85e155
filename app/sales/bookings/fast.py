"""Hands a sound new booking straight to its route, sparing it the framework's routing and injection."""

import orjson
from fastapi import Request
from pydantic import TypeAdapter
from starlette.types import ASGIApp, Receive, Scope, Send

from app.core.keys.auth import admit_booker
from app.core.ledger.idempotency import IdempotencyKey
from app.kit.bodies import again, is_json_post, whole
from app.sales.bookings.routes import create_booking, router
from app.sales.orders.schemas import Shipment

_KEY = TypeAdapter[str | None](IdempotencyKey)


class FastBookings:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("path") != router.prefix or not is_json_post(scope) or scope["query_string"]:
            return await self.app(scope, receive, send)
        scope["route_path"] = router.prefix
        request, message = Request(scope), await whole(receive)
        try:
            shipment = Shipment.model_validate(orjson.loads(message.get("body", b"")))
            key = _KEY.validate_python(request.headers.get("idempotency-key"))
        except ValueError:
            return await self.app(scope, again(message, receive), send)  # which words the fault
        response = await create_booking(request, shipment, await admit_booker(request), key)
        await response(scope, receive, send)
