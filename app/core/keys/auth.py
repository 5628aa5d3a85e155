"""Dependencies that check a request's key and role."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

from fastapi import Depends, Request
from fastapi.openapi.models import HTTPBearer
from fastapi.security.base import SecurityBase
from starlette.types import Scope

from app.core.keys.roles import ROLES, Principal, digest
from app.kit.headers import header
from app.kit.parameters import refuse_unknown_parameters
from app.kit.problems import Problem
from engine.base.words import listed

if TYPE_CHECKING:
    from app.core.ledger.ledger import View

__all__ = ["Allow", "AnyRole", "Booker", "Planner", "Principal", "Reader", "Staff", "admit_booker", "view_of"]


class Allow(SecurityBase):
    """Admits these roles. It has no dependencies of its own, since each one costs time on every request."""

    def __init__(self, *roles: str) -> None:
        self.roles = roles
        self.scheme_name = "key"
        self.model = HTTPBearer(description="A key from `headhaul keys create`.")

    async def __call__(self, request: Request) -> Principal:
        principal = require_role(await authenticate(request.scope), self.roles)
        # Here, because every route passes through it, and a dependency of its own would cost time.
        if request.scope["query_string"] and request.method != "GET":
            refuse_unknown_parameters(request)
        return principal


async def authenticate(scope: Scope) -> Principal:
    """Who sent a request. It counts against the key's rate once, however often this is asked."""
    key = key_of(scope)
    # Catching up with the ledger first makes a revocation hold from the very next request.
    return admit(scope, key, await scope["app"].state.context.ledger.read())


def key_of(scope: Scope) -> str:
    scheme, _, key = header(scope, b"authorization").decode("latin-1").partition(" ")
    key = key.strip()
    if scheme.lower() != "bearer" or not key:
        hint = "Send `Authorization: Bearer KEY`, with a key from `headhaul keys create`."
        raise Problem(
            401, "missing_key", "The request carries no key.", "Authorization", "Sign in with a key.", hint
        )
    return key


def admit(scope: Scope, key: str, view: "View") -> Principal:
    """The view must have been read after the request came."""
    scope["view"] = view
    found = view.keys.get(digest(key))
    if found is None:
        mend = "Ask whoever runs Headhaul for a new one."
        hint = "`headhaul keys create` makes one."
        raise Problem(401, "invalid_key", "The key is unknown or revoked.", "Authorization", mend, hint)
    if "actor" not in scope:
        scope["actor"] = found["name"]
        scope["app"].state.context.throttle.admit(found["name"])
    return Principal(found["name"], found["role"], found["account"])


def require_role(principal: Principal, roles: Sequence[str]) -> Principal:
    if principal.role not in roles:
        mend = f"Use a key with the role {listed(roles, 'or')}."
        raise Problem(403, "forbidden", f"The role {principal.role} may not do this.", mend=mend)
    return principal


def view_of(request: Request) -> "View":
    """The ledger as it was read for this request's key, which saves a route a second query."""
    return request.scope["view"]


AnyRole = Annotated[Principal, Depends(Allow(*ROLES))]
admit_booker = Allow("agent", "system", "planner")
Booker = Annotated[Principal, Depends(admit_booker)]
Staff = Annotated[Principal, Depends(Allow("system", "viewer", "planner"))]
Reader = Annotated[Principal, Depends(Allow("viewer", "planner"))]
Planner = Annotated[Principal, Depends(Allow("planner"))]
