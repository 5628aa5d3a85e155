"""Building blocks of request bodies."""

import unicodedata
from datetime import datetime
from itertools import islice
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    StringConstraints,
    WithJsonSchema,
    model_validator,
)

from app.kit import times
from engine.carrier import orders

MAX_AMOUNT = 1e9
MAX_CONTAINERS = orders.MAX_CONTAINERS
MAX_ERRORS = 50  # reported of one request
PRINTABLE = r"^[^\x00-\x1f\x7f]*$"
WITHOUT_NUL = r"^[^\x00]*$"
BLANK_LETTERS = "\u115f\u1160\u2800\u3164\uffa0"  # Hangul fillers and the empty Braille cell


class Strict(BaseModel):
    """Refuses unknown fields, NaN and infinities, and never takes `"3"` or `true` for a number."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _drop_surplus_faults(cls, data: Any) -> Any:
        """Wording a fault takes far longer than reading a field, and only the first few are reported."""
        if not isinstance(data, dict) or len(data) <= MAX_ERRORS:
            return data
        known = [field.alias or name for name, field in cls.model_fields.items()]
        first = dict(islice(data.items(), MAX_ERRORS + len(known)))
        return first | {name: data[name] for name in known if name in data}


def _moment(value: Any) -> datetime:
    if not isinstance(value, str | datetime):
        raise ValueError("must be a date or time such as 2027-01-25 or 2027-01-25T08:00Z")
    return times.read(value)


def _is_blank(text: str) -> bool:
    """Whether it has nothing to read: only spaces of any kind, controls and marks."""
    if text[:1].isascii() and text[:1].isalnum():
        return False
    return all(unicodedata.category(c)[0] in "ZCM" or c in BLANK_LETTERS for c in text)


def _written(text: str) -> str:
    if _is_blank(text):
        raise ValueError("must hold more than spaces")
    return text


def _unless_blank(text: str | None) -> str | None:
    return None if text is None or _is_blank(text) else text


Amount = Annotated[float, Field(ge=0, le=MAX_AMOUNT, allow_inf_nan=False)]
Currency = Annotated[str, Field(pattern="^[A-Z]{3}$")]
Code = Annotated[str, StringConstraints(min_length=1, max_length=64, pattern=PRINTABLE)]
Text = Annotated[str, StringConstraints(min_length=1, max_length=200, pattern=PRINTABLE)]
ItineraryId = Annotated[str, StringConstraints(min_length=1, max_length=8000, pattern=PRINTABLE)]
LongText = Annotated[str, StringConstraints(min_length=1, max_length=2000, pattern=WITHOUT_NUL)]

# Text that has to say something refuses a blank. Where it is optional, a blank counts as none.
AccountName = Annotated[Text, AfterValidator(_written)]
Explanation = Annotated[LongText, AfterValidator(_written)]
Label = Annotated[Text | None, AfterValidator(_unless_blank)]
CustomerName = Annotated[Label, AfterValidator(lambda name: name and name.strip())]
Note = Annotated[LongText | None, AfterValidator(_unless_blank)]

# Stays naive if it came without an offset; `times.parse(moment, zone)` then places it.
Moment = Annotated[
    datetime,
    PlainValidator(_moment),
    WithJsonSchema({"type": "string", "description": "An ISO 8601 date or time."}),
]
