"""An Operational Vessel Schedules 3.0 response, and the answer to loading one."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from app.edge.dcsa.fields import (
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


class Closed(Message):
    """A misspelt list would pass for an empty one, so unknown fields are refused."""

    model_config = ConfigDict(extra="forbid")


class Timestamp(Closed):
    eventTypeCode: Literal["ARRI", "DEPA"]
    eventClassifierCode: Literal["PLN", "EST", "ACT"]
    eventDateTime: Instant
    facilityTypeCode: str = "BRTH"
    delayReasonCode: str | None = None
    delayReasonCodes: list[str] = Field(default_factory=list, fail_fast=True)
    changeRemark: str | None = None


class CallLocation(Closed):
    locationType: Literal["UNLO", "FACS", "ADDR"]
    UNLocationCode: Locode | None = None
    locationName: Annotated[str, text(100)] | None = None
    facilitySMDGCode: str | None = None
    address: dict[str, Any] | None = None


class TransportCall(Closed):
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


class VesselSchedule(Closed):
    vesselOperatorSMDGLinerCode: Annotated[str, text(10)]
    isDummyVessel: bool
    vesselIMONumber: ImoNumber | None = None
    MMSINumber: Annotated[str, StringConstraints(pattern=r"^[0-9]{9}$")] | None = None
    vesselName: Name | None = None
    vesselCallSign: Annotated[str, text(10)] | None = None
    transportCalls: list[TransportCall] = Field(default_factory=list, fail_fast=True)


class ServiceSchedule(Closed):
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
