"""Idempotency keys: a write that is sent again gets its first answer, and happens once."""

import hashlib
from typing import Annotated, Any, NamedTuple

import orjson
from fastapi import Header, Request

from app.kit.problems import FOR_SUPPORT, Problem

IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        pattern=r"^[ -~]+$",
        description="Any text unique to this write. A repeat gets the first answer and does nothing.",
    ),
]


class Idempotency(NamedTuple):
    scope: str  # the account, or "" for the carrier's own writes
    key: str
    fingerprint: str

    @classmethod
    def of(
        cls, request: Request, key: str | None, account: str | None, body: Any = None
    ) -> "Idempotency | None":
        """Identify a request by its method, address and parsed body, in which spacing does not count."""
        if key is None:
            return None
        asked = [request.method, request.scope["path"], request.scope["query_string"].decode("latin-1"), body]
        text = orjson.dumps(asked, default=str, option=orjson.OPT_SORT_KEYS)
        return cls(account or "", key, hashlib.sha256(text).hexdigest())

    def replay(self, stored: dict[str, Any]) -> Any:
        if stored["fingerprint"] != self.fingerprint:
            raise Problem(
                409,
                "idempotency_key_reused",
                "The request is marked as a repeat of an earlier one, but differs from it.",
                field="Idempotency-Key",
                mend=FOR_SUPPORT,
                hint="Send the first request unchanged to get its answer, or use a new Idempotency-Key.",
            )
        return stored["answer"]
