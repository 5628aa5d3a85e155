"""Sources build a model's problem from the live carrier. Each is a module named for its model."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

from engine.models import SUMMARIES
from engine.models.errors import ModelError
from engine.sources.source import Source


def has_source(model: str) -> bool:
    return model in SUMMARIES and find_spec(f"{__name__}.{model}") is not None


def get_source(model: str) -> Source[Any, Any]:
    if not has_source(model):
        raise ModelError(f"the model {model!r} cannot be built from stored data; give it figures of its own")
    return import_module(f"{__name__}.{model}").SOURCE
