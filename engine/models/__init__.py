"""The registry of models. Each is a package of its own name that defines `MODEL`, imported on first use."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from engine.models.errors import ModelError

if TYPE_CHECKING:
    from engine.models.model import Model

SUMMARIES = {
    "leg": "which requests to accept on one sailing",
    "network": "which requests to accept when they share several legs",
    "tariff": "what price to list for each product on a network of legs",
    "shuttle": "what to charge and how many empties to ship on a two-port service",
    "depot": "which loads to accept at one depot of empties",
    "fleet": "what to charge on lanes without a timetable, which loads to cover and where to send empties",
    "flow": "what a steady week of services earns, and which vessel to put on each",
    "restock": "how many boxes a depot repairs and leases to keep a service level",
    "lease": "how many boxes to commit to in each period of a season, under one risk limit",
    "listing": "what to charge on a marketplace, where sales now set the audience later",
    "intermodal": "which loads to accept and where to send empties across a network of depots",
}


def model_names() -> list[str]:
    """The names that `get_model` takes."""
    return list(SUMMARIES)


def get_model(name: str) -> Model[Any, Any]:
    """The model of that name."""
    if name not in SUMMARIES:
        raise ModelError(f"there is no model {name!r}; choose from {', '.join(SUMMARIES)}")
    return import_module(f"engine.models.{name}").MODEL
