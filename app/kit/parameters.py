"""Refuses query parameters that a route does not have."""

from fastapi import Request
from fastapi.dependencies.models import Dependant
from pydantic import BaseModel

from app.kit.problems import Problem


def refuse_unknown_parameters(request: Request, *also_known: str) -> None:
    """If it were ignored, a misspelt filter would select everything, and a `dry_run` would be carried out."""
    known = [*also_known, *_query_names(request.scope["route"].dependant)]
    for name in request.query_params:
        if name not in known:
            mend = f"Use {', '.join(known)}." if known else "Leave it out."
            fault = {"field": name[:100], "detail": f"There is no parameter {name[:100]!r}.", "mend": mend}
            raise Problem(422, "invalid_request", **fault, errors=[fault])


def _query_names(dependant: Dependant) -> list[str]:
    names = []
    for parameter in dependant.query_params:
        kind = parameter.field_info.annotation
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            names += [field.alias or name for name, field in kind.model_fields.items()]
        else:
            names.append(parameter.alias)
    return names + [name for inner in dependant.dependencies for name in _query_names(inner)]
