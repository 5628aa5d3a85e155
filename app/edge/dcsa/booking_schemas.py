"""The parts of a Booking 2.0 request that bear on a decision, and the answers to it."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from app.edge.dcsa.fields import (
    Day,
    ImoNumber,
    Locode,
    Message,
    Name,
    Note,
    ServiceCode,
    ServiceReference,
    VoyageReference,
    text,
)
from app.kit.schemas import MAX_CONTAINERS, AccountName, Code, Currency
from app.sales.bookings.schemas import Booking
from app.sales.orders.schemas import MAX_LINES, BilledCharge, Decision

# The rest of the request's fields in version 2.0.5. They concern documents and payment.
UNUSED_FIELDS = frozenset(
    {
        *("freightPaymentTermCode", "originChargesPaymentTerm", "destinationChargesPaymentTerm"),
        *("declaredValue", "declaredValueCurrency", "carrierCode", "carrierCodeListProvider"),
        *("isPartialLoadAllowed", "isExportDeclarationRequired", "exportDeclarationReference"),
        *("transportDocumentTypeCode", "transportDocumentReference", "transportDocumentReferences"),
        *("requestedNumberOfTransportDocuments", "bookingChannelReference", "incoTerms"),
        *("invoicePayableAt", "placeOfBLIssue", "customsReferences", "partyContactDetails"),
        *("requestedPreCarriageModeOfTransport", "requestedOnCarriageModeOfTransport"),
    }
)
_TONNES_PER_UNIT = {"KGM": 1e-3, "LBR": 0.45359237e-3}

Handover = Literal["CY", "SD", "CFS"]
Movement = Literal["FCL", "LCL"]


class CargoGrossWeight(Message):
    value: float = Field(gt=0, le=1e12)
    unit: Literal["KGM", "LBR"]

    @property
    def tonnes(self) -> float:
        return self.value * _TONNES_PER_UNIT[self.unit]


class OuterPackaging(Message):
    dangerousGoods: list[dict[str, Any]] = Field(default_factory=list, fail_fast=True)


class Commodity(Message):
    commodityType: str
    cargoGrossWeight: CargoGrossWeight | None = None
    outerPackaging: OuterPackaging | None = None


class RequestedEquipment(Message):
    ISOEquipmentCode: Annotated[str, text(4)]
    units: int = Field(ge=1, le=MAX_CONTAINERS)
    isShipperOwned: bool
    isNonOperatingReefer: bool = False
    cargoGrossWeight: CargoGrossWeight | None = Field(default=None, description="Of all the units together.")
    commodities: list[Commodity] = Field(default_factory=list, fail_fast=True)


class Place(Message):
    UNLocationCode: Locode | None = None
    locationName: Annotated[str, text(100)] | None = None


class ShipmentLocation(Message):
    location: Place
    locationTypeCode: Literal[
        "PRE", "POL", "POD", "PDE", "PCF", "OIR", "ORI", "IEL", "PTP", "RTP", "FCD", "ROU"
    ]
    departingVesselVoyage: dict[str, Any] | None = None


class RequestedVessel(Message):
    name: Name
    vesselIMONumber: ImoNumber | None = None


class Party(Message):
    partyName: Annotated[str, text(70)]


class DocumentParties(Message):
    bookingAgent: Party
    shipper: Party | None = None


class ShipperReference(Message):
    type: Annotated[str, text(3)]
    value: Annotated[str, text(35)]


EXAMPLE: dict[str, Any] = {
    "receiptTypeAtOrigin": "CY",
    "deliveryTypeAtDestination": "CY",
    "cargoMovementTypeAtOrigin": "FCL",
    "cargoMovementTypeAtDestination": "FCL",
    "serviceContractReference": "SC-1",
    "expectedDepartureDate": "2027-01-11",
    "isEquipmentSubstitutionAllowed": False,
    "documentParties": {"bookingAgent": {"partyName": "ACME"}},
    "shipmentLocations": [
        {"locationTypeCode": "POL", "location": {"UNLocationCode": "CNSHA"}},
        {"locationTypeCode": "POD", "location": {"UNLocationCode": "USLAX"}},
    ],
    "requestedEquipments": [
        {
            "ISOEquipmentCode": "42G1",
            "units": 3,
            "isShipperOwned": False,
            "cargoGrossWeight": {"value": 30000, "unit": "KGM"},
        }
    ],
}


class CreateBooking(Message):
    """A DCSA Booking 2.0 request. The standard's other fields are allowed, and not used."""

    model_config = ConfigDict(extra="allow", json_schema_extra={"examples": [EXAMPLE]})

    receiptTypeAtOrigin: Handover
    deliveryTypeAtDestination: Handover
    cargoMovementTypeAtOrigin: Movement
    cargoMovementTypeAtDestination: Movement
    isEquipmentSubstitutionAllowed: bool
    serviceContractReference: Annotated[str, text(30)] | None = None
    contractQuotationReference: Annotated[str, text(35)] | None = None
    extendedContractQuotationReference: Annotated[str, text(70)] | None = None
    vessel: RequestedVessel | None = None
    carrierServiceName: Name | None = None
    carrierServiceCode: ServiceCode | None = None
    universalServiceReference: ServiceReference | None = None
    carrierExportVoyageNumber: Name | None = None
    universalExportVoyageReference: VoyageReference | None = None
    routingReference: Annotated[str, text(5000)] | None = Field(None, description="An itinerary's id.")
    expectedDepartureDate: Day | None = None
    expectedDepartureFromPlaceOfReceiptDate: Day | None = None
    expectedArrivalAtPlaceOfDeliveryStartDate: Day | None = None
    expectedArrivalAtPlaceOfDeliveryEndDate: Day | None = None
    references: list[ShipperReference] = Field(default_factory=list, fail_fast=True)
    documentParties: DocumentParties
    shipmentLocations: list[ShipmentLocation] = Field(min_length=1, max_length=100)
    requestedEquipments: list[RequestedEquipment] = Field(min_length=1, max_length=MAX_LINES)

    def given(self, *names: str) -> str | None:
        """The first of these fields that has a value."""
        return next((name for name in names if getattr(self, name) is not None), None)


class BookingOptions(BaseModel):
    """What the standard has no field for."""

    model_config = ConfigDict(extra="forbid")

    account: AccountName | None = Field(default=None, description="By default, the key's account.")
    cargo_class: Code | None = Field(default=None, alias="class")
    currency: Currency | None = Field(
        default=None, description="Of the answer. By default the home currency."
    )
    refer: bool = Field(default=False, description="If it is outside the account's limits, ask a planner.")


class Reading(BaseModel):
    rate_source: Literal["quote", "contract", "tariff"]
    warnings: list[Note]


class DcsaCharge(BilledCharge):
    chargeName: str
    extendedChargeName: str
    currencyAmount: float
    currencyCode: str
    paymentTermCode: str
    calculationBasis: str
    unitPrice: float


class DcsaDecision(Decision, Reading):
    charges: list[DcsaCharge] | None = None  # type: ignore[assignment]


class DcsaBooking(Booking, Reading):
    charges: list[DcsaCharge] | None = None  # type: ignore[assignment]
    carrierBookingRequestReference: str = Field(description="The booking's `id`.")
    carrierBookingReference: str | None = Field(description="The same, if it is confirmed.")
    bookingStatus: Literal["CONFIRMED", "REJECTED", "RECEIVED"]
