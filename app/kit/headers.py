"""Request headers, for code that runs before the framework has built a Request."""

from starlette.types import Scope


def header(scope: Scope, name: bytes) -> bytes:
    """The first header with this name in lower case, or nothing."""
    for found, value in scope["headers"]:
        if found == name:
            return value
    return b""
