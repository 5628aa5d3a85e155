"""Who a caller is. Free of the web framework, so that commands start quickly."""

import hashlib
from typing import NamedTuple

ROLES = ("agent", "system", "viewer", "planner")


class Principal(NamedTuple):
    name: str
    role: str
    account: str | None = None


def digest(key: str) -> str:
    # A key is 256 random bits, so a slow, salted hash would add nothing.
    return hashlib.sha256(key.encode()).hexdigest()
