"""What a request passes before the framework: id, log and count, limits, and the fast paths."""

from typing import Any

from starlette.types import ASGIApp, Receive, Scope, Send

from app.edge.hosting import as_get, hosted
from app.edge.limits import LimitShape, LimitSize
from app.edge.metrics.traffic import Traffic
from app.edge.metrics.watch import Watch
from app.edge.reference.document import Api
from app.kit.handlers import Guard
from app.kit.settings import Settings
from app.sales.bookings.fast import FastBookings
from app.sales.decisions.fast import FastDecisions


class FrontedApi(Api):
    """These are not added as middleware, since the framework's own layers would add a sixth to a decision."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.state.traffic = Traffic()
        # A fast decision's own types bound the shape of its body.
        decisions = FastDecisions(LimitShape(FastBookings(super().__call__)))
        self._front: ASGIApp = Watch(Guard(LimitSize(decisions)), self.state.traffic)

    def host_as(self, settings: Settings) -> None:
        self._front = hosted(self._front, settings)
        if settings.path_prefix:
            self.servers = [{"url": settings.path_prefix}]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        scope["app"] = self
        await self._front(as_get(scope) if scope.get("method") == "HEAD" else scope, receive, send)
