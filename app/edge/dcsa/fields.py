"""Field types that both standards use, and the notes that answers carry."""

from datetime import date, datetime
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, PlainValidator, StringConstraints, WithJsonSchema, model_validator

from app.kit import times
from app.kit.schemas import PRINTABLE

MAX_UNKNOWN_FIELDS = 20  # that an answer warns of


class Message(BaseModel):
    """Fields keep the standard's own names, so that an error names what the caller sent."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, sent: Any) -> Any:
        """Many systems send every field, and leave empty those that they lack."""
        if not isinstance(sent, dict):
            return sent
        return {
            name: value
            for name, value in sent.items()
            if not (value is None or (isinstance(value, str) and not value.strip()))
            or (name in cls.model_fields and cls.model_fields[name].is_required())
        }


class Note(BaseModel):
    """Something in the message that was left out, or read in a way that the sender may not expect."""

    field: str
    code: str
    detail: str


def _day(value: Any) -> date:
    if not isinstance(value, str) or len(value) != len("2027-01-25"):
        raise ValueError("expected a date such as 2027-01-25")
    return times.read(value).date()


def _instant(value: Any) -> datetime:
    if not isinstance(value, str) or (moment := times.read(value)).tzinfo is None:
        raise ValueError("expected a time with its offset, such as 2027-01-25T08:00:00+01:00")
    return moment


def text(most: int) -> StringConstraints:
    return StringConstraints(min_length=1, max_length=most, pattern=PRINTABLE, strip_whitespace=True)


Day = Annotated[date, PlainValidator(_day), WithJsonSchema({"type": "string", "format": "date"})]
Instant = Annotated[
    datetime, PlainValidator(_instant), WithJsonSchema({"type": "string", "format": "date-time"})
]
Name = Annotated[str, text(50)]
ServiceCode = Annotated[str, text(11)]
Locode = Annotated[str, StringConstraints(pattern=r"^[A-Z]{2}[A-Z2-9]{3}$")]
ImoNumber = Annotated[str, StringConstraints(pattern=r"^[0-9]{7,8}$")]
ServiceReference = Annotated[str, StringConstraints(pattern=r"^SR[0-9]{5}[A-Z]$")]
VoyageReference = Annotated[str, StringConstraints(pattern=r"^[0-9]{2}[0-9A-Z]{2}[NEWSR]$")]
