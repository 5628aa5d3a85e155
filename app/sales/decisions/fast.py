"""Answers plain spot requests without the framework, and hands all else to the routes, which say the same."""

from contextlib import suppress

from msgspec import DecodeError
from starlette.types import ASGIApp, Receive, Scope, Send

from app.core.keys.auth import authenticate, key_of
from app.core.spelling import respelt_body
from app.kit.bodies import again, is_json_post, whole
from app.kit.problems import Problem
from app.sales.decisions import spot
from app.sales.decisions.batches import Batches
from app.sales.decisions.routes import answer_item
from app.sales.decisions.together import Together

ONE, BATCH = "/v1/decisions", "/v1/decisions/batch"
MAX_BYTES = 2**20  # a sound request this small is within the limit on values too


class FastDecisions:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app
        self._together = Together()
        self._batches: Batches | None = None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("path") not in (ONE, BATCH) or not is_json_post(scope):
            return await self.app(scope, receive, send)
        message = await whole(receive)
        answer = await self._answer(scope, message.get("body", b""))
        if answer is None:
            return await self.app(scope, again(message, receive), send)
        headers = [(b"content-length", b"%d" % len(answer)), (b"content-type", b"application/json")]
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        await send({"type": "http.response.body", "body": answer})

    async def _answer(self, scope: Scope, body: bytes) -> bytes | None:
        if len(body) > MAX_BYTES or scope["query_string"]:
            return None
        try:
            asked = spot.read_one(body) if scope["path"] == ONE else spot.read_batch(body)
        except (DecodeError, ValueError):
            return None
        scope["route_path"] = scope["path"]
        if isinstance(asked, spot.Spot):
            return await self._together.answer(scope, key_of(scope), asked)
        principal = await authenticate(scope)
        view, settings = scope["view"], scope["app"].state.context.settings
        spots = asked.requests
        if view.matching and any((each.account or principal.account) in view.matching for each in spots):
            return None
        # Nothing has been changed, so the route can start again, and word the fault.
        with suppress(Problem, ValueError):
            if self._batches is None or self._batches.desk is not view.desk:
                self._batches = Batches(view.desk)
            return self._batches.answer(
                spots,
                principal,
                view,
                settings,
                lambda odd: answer_item(
                    view, settings, respelt_body(view.network, spot.as_shipment(odd)), principal
                ),
            )
        return None
