"""Request bodies, for code that looks at one before the framework does."""

from starlette.types import Message, Receive, Scope

from app.kit.headers import header

_JSON_TYPES = (b"application/json", b"application/json; charset=utf-8", b"application/json;charset=utf-8")


def is_json_post(scope: Scope) -> bool:
    return scope.get("method") == "POST" and header(scope, b"content-type").lower() in _JSON_TYPES


async def whole(receive: Receive) -> Message:
    """The body as one message, or the news that the caller has left."""
    message, parts = await receive(), []
    while message.get("more_body"):
        parts.append(message.get("body", b""))
        message = await receive()
    if parts and message["type"] == "http.request":
        return {**message, "body": b"".join([*parts, message.get("body", b"")])}
    return message


def again(message: Message, receive: Receive) -> Receive:
    """Put back a message that was already taken."""
    waiting = [message]

    async def replay() -> Message:
        return waiting.pop() if waiting else await receive()

    return replay
