"""Errors that name their cause, as RFC 9457 problem documents."""

from http import HTTPStatus
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

MEDIA_TYPE = "application/problem+json"
FOR_OPERATOR = "Tell whoever runs Headhaul."
FOR_SUPPORT = "Tell whoever looks after the program that sent it."
_CONFIRM_HINT = "To go ahead, send the same request with `confirm` set to true."


class Problem(Exception):
    """A refusal. Routes answer it as a problem document, and commands print it as a line.

    `detail` and `mend` are for a manager at a screen. Routes, headers and parameters belong in `hint`.
    A refusal that `confirm` overrules has that as its `field`.
    """

    def __init__(
        self,
        status: int,
        code: str,
        detail: str,
        field: str | None = None,
        mend: str | None = None,
        hint: str | None = None,
        **extra: Any,
    ) -> None:
        super().__init__(detail)
        self.status, self.code, self.detail = status, code, detail
        self.field, self.mend, self.hint, self.extra = field, mend, hint, extra

    @property
    def confirmable(self) -> bool:
        return self.field == "confirm" and self.status == HTTPStatus.CONFLICT

    def document(self) -> dict[str, Any]:
        hint = self.hint or (_CONFIRM_HINT if self.confirmable else None)
        return {
            "type": "about:blank",
            "title": HTTPStatus(self.status).phrase,
            "status": self.status,
            "code": self.code,
            "detail": self.detail,
            "field": self.field,
            "mend": self.mend,
            **({"hint": hint} if hint else {}),
            **({"confirmable": True} if self.confirmable else {}),
            **self.extra,
        }


class ProblemDocument(BaseModel):
    """An error, after RFC 9457. Some codes add members, such as `errors`."""

    model_config = ConfigDict(extra="allow")

    type: str
    title: str
    status: int
    code: str = Field(description="A stable name to branch on. The list is open.")
    detail: str
    field: str | None = Field(description="The input at fault, such as `cargo.0.containers`.")
    mend: str | None = Field(description="What to do about it.")
    hint: str | None = Field(
        default=None, description="For a programmer: the route, header or parameter that does it."
    )
    confirmable: bool = Field(default=False, description="The same request with `confirm` overrules this.")


def not_found(thing: str, identifier: str) -> Problem:
    return Problem(404, "not_found", f"There is no {thing} {identifier!r}.", mend="Check the id.")


def malformed(status: int, code: str, detail: str, field: str | None = None, *, hint: str) -> Problem:
    """A fault of the calling program, which its user cannot mend."""
    return Problem(status, code, detail, field, FOR_SUPPORT, hint)


def database_unavailable() -> Problem:
    hint = "Repeat a write with the same Idempotency-Key. The server's log has the cause."
    detail = "The database is down, full or busy."
    return Problem(503, "database_unavailable", detail, mend="Try again shortly.", hint=hint)


def no_plan() -> Problem:
    hint = "Run `headhaul plan`, or POST /v1/plans."
    return Problem(
        503, "no_plan", "No plan has been made yet.", mend="A planner must make one first.", hint=hint
    )


def declared(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """A route's `responses` for these errors. The common ones are added to all routes under /v1."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/ProblemDocument"}}}
    return {status: {"description": HTTPStatus(status).phrase, "content": content} for status in statuses}
