"""Plain spot requests, read straight from JSON. Whatever these types refuse is left to `schemas.Shipment`."""

from contextlib import suppress
from functools import lru_cache
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct

from app.kit import times
from app.kit.problems import Problem
from app.kit.schemas import BLANK_LETTERS, MAX_AMOUNT, MAX_CONTAINERS
from app.sales.orders.requests import end_time, start_time
from app.sales.orders.schemas import MAX_BATCH, MAX_LINES, Shipment

# With `$` for `\Z`, a last newline would pass.
_Text = Annotated[str, Meta(min_length=1, max_length=200, pattern=r"\A[^\x00-\x1f\x7f]*\Z")]
# Padding is left to be trimmed.
_Customer = Annotated[str, Meta(min_length=1, max_length=200, pattern=r"\A(?!\s)[^\x00-\x1f\x7f]*(?<!\s)\Z")]
# A name without a letter or digit may be blank.
_Account = Annotated[str, Meta(max_length=200, pattern=rf"\A(?=.*[^\W{BLANK_LETTERS}])[^\x00-\x1f\x7f]*\Z")]
_Moment = Annotated[str, Meta(max_length=64)]


class SpotLine(Struct, forbid_unknown_fields=True, gc=False):
    equipment: str
    containers: Annotated[int, Meta(ge=1, le=MAX_CONTAINERS)]
    weight_t: Annotated[float, Meta(ge=0, le=1000)] | None = None
    rate: Annotated[float, Meta(ge=0, le=MAX_AMOUNT)] | None = None
    shipper_owned: bool = False
    allow_substitutes: bool = True
    non_operating: bool = False


class Spot(Struct, forbid_unknown_fields=True, gc=False):
    """Codes and times are not checked here: the caller hands on any request that it cannot judge."""

    origin: str
    destination: str
    cargo: Annotated[list[SpotLine], Meta(min_length=1, max_length=MAX_LINES)]
    cargo_class: Annotated[str, Meta(min_length=1)] | None = msgspec.field(default=None, name="class")
    ready: _Moment | None = None
    arrive_by: _Moment | None = None
    customer: _Customer | None = None
    reference: _Text | None = None
    account: _Account | None = None
    mode: Literal["decide"] = "decide"
    itinerary: None = None
    override: None = None
    quote: None = None
    contract: None = None


class Spots(Struct, forbid_unknown_fields=True, gc=False):
    requests: Annotated[list[Spot], Meta(min_length=1, max_length=MAX_BATCH)]


read_one = msgspec.json.Decoder(Spot).decode
read_batch = msgspec.json.Decoder(Spots).decode


def as_shipment(spot: Spot) -> Shipment:
    """Validated in full, for a request that needs the ordinary treatment."""
    return Shipment.model_validate(msgspec.to_builtins(spot))


def ready_at(text: str, zone: str | None, now: int) -> int:
    """Before `now` only if the time is to be refused as past."""
    ready = _parsed(text, zone)
    if ready < now:
        with suppress(Problem):
            return start_time(times.read(text), zone, now, "ready")
    return ready


_parsed = lru_cache(maxsize=16384)(times.parse)  # requests repeat the same few dates


@lru_cache(maxsize=16384)
def due_at(text: str, zone: str | None) -> int:
    return end_time(times.read(text), zone)
