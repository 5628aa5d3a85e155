"""Several stored legs as a `network` problem."""

from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import Field, model_validator

from engine.base.clock import DAY, WEEK
from engine.desk.live import Live
from engine.models.errors import ModelError, check_size
from engine.models.network.problem import NetworkProblem
from engine.models.schema import Name, check_unique
from engine.sources.advice import Book, Remit
from engine.sources.slots import LEAVES_OUT, InSlots, open_leg, slot_problem, slot_request, slot_state
from engine.sources.source import Basis, Built, Json, Source

MAX_LEGS = 60


class NetworkSource(InSlots):
    legs: Annotated[list[Name], Field(min_length=1, max_length=MAX_LEGS)] | None = None
    """Ids of legs. Or give `services`, whose legs move on as time passes."""
    services: Annotated[list[Name], Field(min_length=1, max_length=MAX_LEGS)] | None = None
    days_ahead: Annotated[float, Field(ge=0, le=365)] = 7
    """The services' legs are those whose cut-offs fall in the week that starts this far off."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.legs is None) == (self.services is None):
            raise ModelError("give either legs or services")
        check_unique(self.legs or (), "legs")
        return self


def build(request: NetworkSource, live: Live) -> Built:
    legs = [open_leg(live, name, f"legs.{index}") for index, name in enumerate(request.legs or ())]
    slots = slot_problem(live, legs or _coming_legs(request, live), request.slot_teu)
    return Built({"steps": slots.steps, "legs": slots.legs, "products": slots.products}, slots.anchor)


def state(basis: Basis[NetworkSource, NetworkProblem], given: Json, live: Live) -> Json:
    return {**slot_state(basis.anchor, live), "product": basis.anchor["largest"]}


def advise(
    basis: Basis[NetworkSource, NetworkProblem], state: Json, action: Json, live: Live
) -> Sequence[Book]:
    return remit(basis, state, action, live).requests if action["decision"] == "accept" else []


def remit(basis: Basis[NetworkSource, NetworkProblem], state: Json, action: Json, live: Live) -> Remit:
    return Remit(LEAVES_OUT, slot_request(basis.anchor, state["product"], state, action, live))


def _coming_legs(request: NetworkSource, live: Live) -> list[int]:
    network, start, services = live.network, live.now + request.days_ahead * DAY, request.services or []
    week = (
        (network.is_leg & (network.cutoff > start) & (network.cutoff <= start + WEEK)).nonzero()[0].tolist()
    )
    legs = [leg for leg in week if network.calls[leg].service in services]
    for index, service in enumerate(services):
        if all(network.calls[leg].service != service for leg in legs):
            raise ModelError(f"no leg of {service!r} closes in that week", f"services.{index}")
    check_size("the number of legs", len(legs), MAX_LEGS, "name fewer services", "services")
    return legs


SOURCE = Source(NetworkSource, build, state, advise, remit)
