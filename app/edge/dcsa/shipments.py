"""From a Booking 2.0 request to the shipments that it could mean: one for each sailing that it allows."""

from dataclasses import dataclass, field

from app.core.spelling import respelt, respelt_body
from app.edge.dcsa import sailings
from app.edge.dcsa.booking_schemas import UNUSED_FIELDS, BookingOptions, CreateBooking, RequestedEquipment
from app.edge.dcsa.fields import MAX_UNKNOWN_FIELDS, Note
from app.edge.dcsa.names import Names
from app.edge.dcsa.sailings import ARRIVAL_FIELDS, DEPARTURE_FIELDS, VOYAGE_FIELDS, Lane
from app.kit import times
from app.kit.problems import Problem
from app.sales.orders.answers import Json
from app.sales.orders.requests import start_time
from app.sales.orders.schemas import Shipment
from app.workbook.faults import show, suggest
from engine.base.clock import DAY, WEEK
from engine.carrier.network import Network
from engine.carrier.orders import Itinerary

_MAX_WEIGHT_T = 1000
_ENDS = {"origin": ("PRE", "POL"), "destination": ("PDE", "POD")}


@dataclass
class Translation:
    choices: list[Shipment] = field(default_factory=list)
    fields: dict[str, str] = field(default_factory=dict)  # the request's name for a shipment's field
    notes: list[Note] = field(default_factory=list)

    def note(self, name: str, code: str, detail: str) -> None:
        self.notes.append(Note(field=name, code=code, detail=detail))


def translate(request: CreateBooking, options: BookingOptions, network: Network, now: int) -> Translation:
    result, options = Translation(), respelt_body(network, options)
    _check_service(request, result)
    itineraries: list[Itinerary] | None
    if request.routingReference:
        itineraries = [sailings.routed(request, network, now)]
        lane = Lane(itineraries[0].rides[0].origin, itineraries[0].rides[-1].destination)
        result.fields |= dict.fromkeys(("origin", "destination"), "routingReference")
    else:
        lane = _lane(request, network, result)
        default = network.classes.get(network.terms.default_class or "")
        cargo_class = network.classes.get(options.cargo_class or "", default)
        wait_s = cargo_class.wait_days * DAY if cargo_class else WEEK
        itineraries = sailings.allowed(request, lane, network, wait_s, now)
    parties = request.documentParties
    shipment = {
        "origin": lane.origin,
        "destination": lane.destination,
        "class": options.cargo_class,
        "customer": (parties.shipper or parties.bookingAgent).partyName,
        "reference": next((ref.value for ref in request.references if ref.type == "CR"), None),
        "cargo": [
            _line(n, asked, network, result) | {"allow_substitutes": request.isEquipmentSubstitutionAllowed}
            for n, asked in enumerate(request.requestedEquipments)
        ],
    }
    leaves = request.given(*DEPARTURE_FIELDS)
    chosen_by = request.given("routingReference", *VOYAGE_FIELDS)
    result.fields |= {
        "cargo": "requestedEquipments",
        "ready": leaves or "expectedDepartureDate",
        "arrive_by": ARRIVAL_FIELDS[1],
        "itinerary": chosen_by or leaves or request.given(*ARRIVAL_FIELDS) or "",
    }
    if itineraries is None:
        last = request.expectedArrivalAtPlaceOfDeliveryEndDate
        dates = {"ready": str(getattr(request, leaves or "")), "arrive_by": last and str(last)}
        result.choices = [Shipment.model_validate(shipment | dates)]
        return result
    if leaves and not chosen_by:  # refuses a day that has passed
        start_time(times.read(getattr(request, leaves)), network.locations[lane.origin].timezone, now, leaves)
    handed_over = request.expectedDepartureFromPlaceOfReceiptDate
    for itinerary in itineraries:
        ready = sailings.day_start(handed_over, network, lane.origin) if handed_over else itinerary.departure
        sailing = {"ready": times.iso(max(ready, now)), "itinerary": itinerary.id}
        result.choices.append(Shipment.model_validate(shipment | sailing))
    return result


def _check_service(request: CreateBooking, result: Translation) -> None:
    if request.cargoMovementTypeAtOrigin == "LCL":
        detail, mend = "Only whole containers are sold.", "Book the consolidated container as FCL."
        raise Problem(422, "not_supported", detail, "cargoMovementTypeAtOrigin", mend)
    for name in ("receiptTypeAtOrigin", "deliveryTypeAtDestination"):
        if getattr(request, name) != "CY":
            result.note(name, "haulage_not_priced", "The rate and the floor are from yard to yard.")
    for name in sorted((request.model_extra or {}).keys() - UNUSED_FIELDS)[:MAX_UNKNOWN_FIELDS]:
        hint = suggest(name, CreateBooking.model_fields)
        result.note(show(name)[1:-1], "unknown_field", f"Booking 2.0.5 has no such field. {hint}".strip())


def _lane(request: CreateBooking, network: Network, result: Translation) -> Lane:
    """From the place of receipt to that of delivery where the carrier serves them, else port to port."""
    names = Names(network)
    known: dict[str, list[str]] = {}
    paths: dict[str, str] = {}
    for number, place in enumerate(request.shipmentLocations):
        kind, location, path = place.locationTypeCode, place.location, f"shipmentLocations.{number}"
        if kind in paths and any(kind in kinds for kinds in _ENDS.values()):
            detail = f"There is more than one {kind}."
            raise Problem(422, "invalid_request", detail, f"{path}.locationTypeCode", "Keep one of them.")
        if place.departingVesselVoyage:
            result.note(f"{path}.departingVesselVoyage", "not_used", "Only the main voyage is observed.")
        paths[kind] = f"{path}.location{'.UNLocationCode' if location.UNLocationCode else ''}"
        if code := names.location(location.UNLocationCode, location.locationName):
            known.setdefault(kind, []).append(code)
        elif kind in ("POL", "POD", "RTP") or _lacks_port(request, kind):
            detail = f"There is no location {show(location.UNLocationCode or location.locationName or '')}."
            mend = "Give the UNLocationCode of a place in the `locations` table, or add this one to it."
            raise Problem(422, "unknown_location", detail, paths[kind], mend)
        elif kind in ("PRE", "PDE"):
            result.note(paths[kind], "haulage_not_priced", "The place is not served, so its port is used.")
    ends = {}
    for end, kinds in _ENDS.items():
        served = next((kind for kind in kinds if kind in known), None)
        if served is None:
            detail = f"There is no {' or '.join(kinds)}, and no routingReference."
            raise Problem(422, "invalid_request", detail, "shipmentLocations", f"Add the {end}.")
        ends[end], result.fields[end] = known[served][0], paths[served]
    if ends["origin"] == ends["destination"]:
        raise Problem(422, "same_location", "It is the origin.", result.fields["destination"], "Correct it.")
    via = {code for kind in ("POL", "POD", "RTP") for code in known.get(kind, ())} - set(ends.values())
    load_port = next((port for port in known.get("POL", ()) if port != ends["destination"]), None)
    return Lane(
        ends["origin"], ends["destination"], load_port, frozenset(via), frozenset(known.get("PTP", ()))
    )


def _lacks_port(request: CreateBooking, kind: str) -> bool:
    """Whether this is a place of receipt or delivery with no port to fall back on."""
    port = dict(_ENDS.values()).get(kind)
    return port is not None and all(place.locationTypeCode != port for place in request.shipmentLocations)


def _line(number: int, asked: RequestedEquipment, network: Network, result: Translation) -> Json:
    path = f"requestedEquipments.{number}"
    weights = (
        [asked.cargoGrossWeight]
        if asked.cargoGrossWeight
        else [c.cargoGrossWeight for c in asked.commodities]
    )
    weight_field = f"{path}.{'cargoGrossWeight' if asked.cargoGrossWeight or not weights else 'commodities'}"
    if not weights or None in weights:
        mend = "Give cargoGrossWeight for the equipment, or for each of its commodities."
        raise Problem(422, "invalid_request", "The cargo's weight is missing.", weight_field, mend)
    weight_t = round(sum(weight.tonnes for weight in weights if weight) / asked.units, 6)
    if weight_t > _MAX_WEIGHT_T:
        detail = f"That is {weight_t:g} t a container."
        raise Problem(422, "overweight", detail, weight_field, "Check the weight and its unit.")
    if any(c.outerPackaging and c.outerPackaging.dangerousGoods for c in asked.commodities):
        detail = "Dangerous goods are judged as any other cargo, and still need the carrier's approval."
        result.note(f"{path}.commodities", "dangerous_goods", detail)
    own = {
        **dict.fromkeys(("equipment", "rate"), f"{path}.ISOEquipmentCode"),
        "containers": f"{path}.units",
        "shipper_owned": f"{path}.isShipperOwned",
        "allow_substitutes": "isEquipmentSubstitutionAllowed",
        "non_operating": f"{path}.isNonOperatingReefer",
        "weight_t": weight_field,
    }
    result.fields |= {f"cargo.{number}.{name}": theirs for name, theirs in own.items()}
    code = asked.ISOEquipmentCode
    return {
        "equipment": respelt(network, "equipment", code),
        "containers": asked.units,
        "weight_t": weight_t,
        "shipper_owned": asked.isShipperOwned,
        "non_operating": asked.isNonOperatingReefer,
    }
