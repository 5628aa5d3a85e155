"""Ties a write to the preview that its sender saw, since other writes may come between the two."""

from typing import Annotated, Any

from fastapi import Query

from app.kit import etags
from app.kit.problems import Problem

AsPreviewed = Annotated[
    str | None,
    Query(max_length=64, description="An earlier answer's `preview`: write only if the outcome is the same."),
]


def token(*outcome: Any) -> str:
    return etags.of(outcome).strip('"')


def require_same(as_previewed: str | None, preview: str, what: str) -> None:
    """Call it under the ledger's lock."""
    if as_previewed not in (None, preview):
        detail = f"{what} changed since the preview, so nothing was done."
        raise Problem(
            409, "not_as_previewed", detail, mend="Look at it again, and confirm if it still suits."
        )
