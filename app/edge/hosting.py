"""What a proxy or a browser in front needs: HEAD, a path prefix and other origins."""

from urllib.parse import urlsplit

from starlette.middleware.cors import CORSMiddleware
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.kit.settings import Settings

_EXPOSED = ("ETag", "Link", "Location", "Retry-After", "Content-Disposition", "X-Request-Id")


def hosted(app: ASGIApp, settings: Settings) -> ASGIApp:
    """Each layer is there only if it is set, so that it costs the others nothing."""
    if settings.path_prefix:
        app = _Prefixed(app, settings.path_prefix)
    if settings.cors_origins:
        origins = settings.cors_origins.split(",")
        app = CORSMiddleware(app, origins, allow_methods=["*"], allow_headers=["*"], expose_headers=_EXPOSED)
    return app


def as_get(scope: Scope) -> Scope:
    """For a HEAD. It is a copy, since the server looks at its own to leave the body out."""
    return {**scope, "method": "GET"}


class _Prefixed:
    """A request may come with the prefix or without it, as some proxies take it off."""

    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self.app, self._prefix = app, prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        path, prefix = scope.get("path", ""), self._prefix
        if path == prefix:  # the dashboard's addresses are relative to a folder
            return await RedirectResponse(f"{prefix}/")(scope, receive, send)
        if path.startswith(f"{prefix}/"):
            scope = {**scope, "path": path.removeprefix(prefix)}

        async def placed(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [
                    (name, prefix.encode() + _without_origin(value) if name == b"location" else value)
                    for name, value in message["headers"]
                ]
            await send(message)

        await self.app(scope, receive, placed)


def _without_origin(address: bytes) -> bytes:
    """Headhaul points only at itself, but the framework's redirect of a final slash names the host too."""
    return urlsplit(address)._replace(scheme=b"", netloc=b"").geturl()
