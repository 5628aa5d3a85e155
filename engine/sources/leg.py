"""One stored leg as a `leg` problem."""

from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import Field, model_validator

from engine.base.clock import DAY
from engine.desk.live import Live
from engine.models.errors import ModelError
from engine.models.leg.problem import LegProblem
from engine.models.schema import Name
from engine.sources.advice import Book, Remit
from engine.sources.slots import LEAVES_OUT, InSlots, open_leg, slot_problem, slot_request, slot_state
from engine.sources.source import Basis, Built, Json, Source


class LegSource(InSlots):
    leg: Name | None = None
    """A leg's id. Or give `service` and `origin`, which move on to a later sailing as time passes."""
    service: Name | None = None
    origin: Name | None = None
    days_ahead: Annotated[float, Field(ge=0, le=365)] = 7
    """The sailing is the first whose cut-off is at least this far off."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = (self.leg is not None, self.service is not None, self.origin is not None)
        if given not in ((True, False, False), (False, True, True)):
            raise ModelError("give either a leg, or a service and an origin")
        return self


def build(request: LegSource, live: Live) -> Built:
    leg = _next_leg(request, live) if request.leg is None else open_leg(live, request.leg, "leg")
    slots = slot_problem(live, [leg], request.slot_teu)
    classes = [{key: value for key, value in row.items() if key != "legs"} for row in slots.products]
    return Built(
        {"capacity": slots.legs[0]["capacity"], "steps": slots.steps, "classes": classes}, slots.anchor
    )


def state(basis: Basis[LegSource, LegProblem], given: Json, live: Live) -> Json:
    return {**slot_state(basis.anchor, live), "class": basis.anchor["largest"]}


def advise(basis: Basis[LegSource, LegProblem], state: Json, action: Json, live: Live) -> Sequence[Book]:
    return remit(basis, state, action, live).requests if action["decision"] == "accept" else []


def remit(basis: Basis[LegSource, LegProblem], state: Json, action: Json, live: Live) -> Remit:
    return Remit(LEAVES_OUT, slot_request(basis.anchor, state["class"], state, action, live))


def _next_leg(request: LegSource, live: Live) -> int:
    network = live.network
    later = (network.is_leg & (network.cutoff > live.now + request.days_ahead * DAY)).nonzero()[0].tolist()
    wanted = (request.service, request.origin)
    legs = [leg for leg in later if (network.calls[leg].service, network.calls[leg].location) == wanted]
    if not legs:
        raise ModelError(f"no coming leg of {request.service!r} leaves {request.origin!r}", "service")
    return min(legs, key=lambda leg: network.departure[leg])


SOURCE = Source(LegSource, build, state, advise, remit)
