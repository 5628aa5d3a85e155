"""An Operational Vessel Schedules 3.0 response, and the answer to loading one."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, ValidationError, model_validator
from pydantic_core import InitErrorDetails

from app.edge.dcsa.fields import (
    MAX_UNKNOWN_FIELDS,
    ImoNumber,
    Instant,
    Locode,
    Message,
    Name,
    Note,
    ServiceCode,
    ServiceReference,
    VoyageReference,
    text,
)
from app.operations.tables.schemas import Effects, TableEffect
from app.workbook.faults import show, suggest

_LISTS = {"vesselSchedules", "transportCalls", "timestamps"}


class Part(Message):
    """A later version of the standard may add fields."""

    model_config = ConfigDict(extra="allow")

    @model_validator(mode="after")
    def _has_no_misspelt_list(self) -> Self:
        """One would pass for an empty list."""
        for own in (_LISTS & type(self).model_fields.keys()) - self.model_fields_set:
            for name, value in (self.model_extra or {}).items():
                if value and isinstance(value, list) and isinstance(value[0], dict):
                    fault = InitErrorDetails(type="extra_forbidden", loc=(name,), input=value)
                    raise ValidationError.from_exception_data(own, [fault])
        return self


def unknown_fields(parts: Sequence[Part]) -> list[Note]:
    """One note for each name, at its first place."""
    notes: dict[str, Note] = {}

    def read(part: Part, path: str) -> None:
        for name in (part.model_extra or {}).keys() - notes.keys():
            detail = f"OVS 3.0.2 has no such field. {suggest(name, type(part).model_fields)}".strip()
            notes[name] = Note(field=f"{path}.{show(name)[1:-1]}", code="unknown_field", detail=detail)
        for name in type(part).model_fields:
            if isinstance(value := getattr(part, name), Part):
                read(value, f"{path}.{name}")
            for number, member in enumerate(value if name in _LISTS else ()):
                read(member, f"{path}.{name}.{number}")

    for number, part in enumerate(parts):
        read(part, str(number))
    return [notes[name] for name in sorted(notes)[:MAX_UNKNOWN_FIELDS]]


class Timestamp(Part):
    eventTypeCode: Literal["ARRI", "DEPA"]
    eventClassifierCode: Literal["PLN", "EST", "ACT"]
    eventDateTime: Instant
    facilityTypeCode: str = "BRTH"
    delayReasonCode: str | None = None
    delayReasonCodes: list[str] = Field(default_factory=list, fail_fast=True)
    changeRemark: str | None = None


class CallLocation(Part):
    locationType: Literal["UNLO", "FACS", "ADDR"]
    UNLocationCode: Locode | None = None
    locationName: Annotated[str, text(100)] | None = None
    facilitySMDGCode: str | None = None
    address: dict[str, Any] | None = None


class TransportCall(Part):
    transportCallReference: Annotated[str, text(100)]
    portVisitReference: str | None = None
    carrierImportVoyageNumber: Name
    carrierExportVoyageNumber: Name | None = None
    universalImportVoyageReference: VoyageReference | None = None
    universalExportVoyageReference: VoyageReference | None = None
    location: CallLocation | None = None
    statusCode: Name | None = None
    statusCodes: list[Name] | None = None
    timestamps: list[Timestamp] = Field(default_factory=list, fail_fast=True)


class VesselSchedule(Part):
    vesselOperatorSMDGLinerCode: Annotated[str, text(10)]
    isDummyVessel: bool
    vesselIMONumber: ImoNumber | None = None
    MMSINumber: Annotated[str, StringConstraints(pattern=r"^[0-9]{9}$")] | None = None
    vesselName: Name | None = None
    vesselCallSign: Annotated[str, text(10)] | None = None
    transportCalls: list[TransportCall] = Field(default_factory=list, fail_fast=True)


class ServiceSchedule(Part):
    carrierServiceName: Name
    carrierServiceCode: ServiceCode
    universalServiceReference: ServiceReference | None = None
    vesselSchedules: list[VesselSchedule] = Field(default_factory=list, fail_fast=True)


class ScheduleOptions(BaseModel):
    model_config = ConfigDict(extra="forbid")  # a misspelt dry_run would change the schedule

    dry_run: bool = Field(default=False, description="Report the effect, and change nothing.")
    confirm: bool = Field(default=False, description="Go ahead although bookings lose their calls.")
    replace: bool = Field(default=False, description="Also remove the calls still to sail that it lacks.")


class ScheduleReport(Effects):
    tables: dict[str, TableEffect]
    warnings: list[Note]
