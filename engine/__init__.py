"""Headhaul's models, as pure functions of arrays and seeds.

>>> from engine import get_model
>>> leg = get_model("leg")
>>> policy = leg.solve(leg.example)
>>> leg.decide(policy, {"class": "express"})["decision"]
'accept'
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from engine.models import get_model, model_names
    from engine.models.errors import ModelError
    from engine.models.model import Model
    from engine.models.policy import Policy

__all__ = ["Model", "ModelError", "Policy", "get_model", "model_names"]

# Imported on first use, so that `import engine` loads neither numpy nor pydantic.
_HOMES = {
    "Model": "engine.models.model",
    "ModelError": "engine.models.errors",
    "Policy": "engine.models.policy",
    "get_model": "engine.models",
    "model_names": "engine.models",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'engine' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
