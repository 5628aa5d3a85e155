"""What each table and column means, in the words that a screen shows."""

from typing import NamedTuple

from app.workbook.spec import Column


class Term(NamedTuple):
    title: str
    meaning: str
    unit: str | None = None  # of money, what follows the currency
    if_blank: str | None = None


PURPOSES = {
    "locations": ("Locations", "Ports, ramps and depots, with their costs and times."),
    "vessels": ("Vessels", "Ships, trains, barges and trucks, with their capacity."),
    "schedule": ("Schedule", "Every call. Two consecutive calls of a vessel make a leg."),
    "rotations": ("Rotations", "Each service's pro forma, which keeps the schedule filled."),
    "classes": ("Classes", "What is sold, and how its customers behave."),
    "demand": ("Demand", "Containers requested a week, by lane, type and class."),
    "stock": ("Stock", "The empty boxes counted at each depot."),
    "tariff": ("Tariff", "Base freight by lane, type, class and date."),
    "charges": ("Charges", "What is added to base freight."),
    "currencies": ("Exchange rates", "What one unit of each foreign currency is worth in the home currency."),
    "equipment": ("Equipment", "Types of box, besides or in place of the built-in ones."),
    "groups": ("Groups", "Names for several locations or types."),
    "costs": ("Costs", "Costs that differ by type, or are alike for a group of locations."),
    "substitutes": ("Substitutes", "Boxes that may be given in place of those asked for."),
    "hauls": ("Hauls", "Empties by truck, rail or barge, on demand."),
    "market": ("Freight index", "The index that moves quotes."),
    "exclusions": ("Exclusions", "Requests that the forecast and the market leave out."),
    "accounts": ("Accounts", "How far each agent may go without a planner."),
    "bookings": ("Bookings at go-live", "Open bookings, entered once. Amend them among the bookings."),
    "empty_moves": ("Moves at go-live", "Empties already arranged, entered once."),
    "history": ("History", "Past requests, from which the forecast is fitted."),
    "booking_export": (
        "Booking export",
        "Bookings with their status. Fills history, and keeps bookings in step.",
    ),
    "rate_sheet": ("Rate sheet", "Base freight and charges together. Fills the tariff and the charges."),
}

_BOX, _FREE, _OWN = "per container", "no limit", "the vessel's"

_TERMS = {
    "account": Term("Account", "The account of the agent who booked."),
    "amount": Term("Amount", "A 0 exempts its lane from a wider row."),
    "arrival": Term("Arrival", "When the vessel berths."),
    "call": Term("Call", "The name that bookings refer to.", None, "matched or made"),
    "cancel_fee": Term("Cancellation fee", "Earned when one cancels.", _BOX, "0"),
    "cancel_share": Term("Cancellations", "The share of bookings that cancel.", None, "0"),
    "cancelled": Term("Cancelled", "When it was cancelled."),
    "charge": Term("Charge", "Its name. Rows with different names add up."),
    "class": Term("Class", "The product that is sold."),
    "closed": Term("Closed", "No new sales on the leg that leaves.", None, "no"),
    "closed_for": Term("Closed for", "Why a schedule feed closed it."),
    "connection_hours": Term("Connection", "The least time between two vessels.", "hours", "0"),
    "containers": Term("Containers", "How many of this type."),
    "cost": Term("Cost", "Of carrying one on the leg that leaves.", _BOX, "0"),
    "counted_at": Term("Counted", "When the boxes were counted.", None, "now"),
    "currency": Term("Currency", "Of this row's amounts, in three letters.", None, "the home currency"),
    "customer": Term("Customer", "As the requests spell it."),
    "cutoff_hours": Term("Cut-off", "Sales close this long before departure.", "hours", "0"),
    "damage_share": Term("Damage", "The share of boxes that come back damaged.", None, "0"),
    "damaged": Term("Damaged", "Boxes that wait for repair.", "boxes", "0"),
    "date": Term("Date", "From when the figure counts."),
    "day": Term("Day", "Of the arrival, counted from the round's day 0."),
    "days": Term("Transit", "Until the boxes can be used at the destination.", "days"),
    "delay_cost": Term("Delay cost", "Of arriving later.", "per container and day", "1"),
    "departure": Term("Departure", "When the vessel leaves."),
    "departure_day": Term("Departure day", "Counted from the round's day 0.", None, "by its time"),
    "destination": Term("Destination", "Where the boxes go."),
    "elasticity": Term("Elasticity", "Of volume to price.", None, "fitted, or 2"),
    "empty": Term("Empty", "Usable at the count.", "boxes"),
    "empty_handling_cost": Term("Empty lift", "Loading or discharging an empty.", "per lift", "0"),
    "equipment": Term("Equipment", "The type of box, such as 45G1 or 40HC."),
    "exclusion": Term("Exclusion", "A name, such as port strike."),
    "extra_teu": Term("Extra slots", "That can be bought on a leg.", "TEU"),
    "extra_teu_cost": Term("Extra slot price", "On one leg.", "per TEU"),
    "extra_tonnes": Term("Extra weight", "That all the extra slots bring.", "t", "in proportion"),
    "filled_to": Term("Filled to", "The last round in the schedule. Headhaul writes it."),
    "first_date": Term("First date", "Day 0 of the first round. One row of each service must give it."),
    "first_voyage": Term("First voyage", "Such as 041W. Its last number counts up.", None, "by the week"),
    "frequency_days": Term("Frequency", "Between rounds.", "days", "7"),
    "group": Term("Group", "A name that no location or type has."),
    "handling_cost": Term("Laden lift", "Paid at the origin and at the destination.", _BOX),
    "holding_cost": Term("Storage", "Of an idle box, from its first day.", "per box and day", "0"),
    "index": Term("Index", "On any scale.", "points"),
    "itinerary": Term("Itinerary", "LOAD:DISCHARGE by call names, with a comma between rides."),
    "last_date": Term("Last date", "No round starts after it.", None, "no end"),
    "latitude": Term("Latitude", "For the map. South is negative.", "degrees"),
    "lead_days": Term("Lead time", "Mean time from a request until its cargo is ready.", "days", "14"),
    "lease_cost": Term("Lease", "One box for one trip.", "per box", "no leases"),
    "lease_limit": Term("Lease limit", "The most that can be leased.", "boxes a week", _FREE),
    "location": Term("Location", "A port, ramp or depot."),
    "longitude": Term("Longitude", "For the map. West is negative.", "degrees"),
    "max_discount": Term(
        "Largest discount", "Under the list price, without a quote or contract.", None, _FREE
    ),
    "max_overbooking": Term("Overbooking limit", "As a share of capacity.", None, "25"),
    "max_rate": Term("Highest rate", "A bound on base freight.", _BOX),
    "max_share": Term("Largest share", "Of a leg's TEU, held outside contracts.", None, _FREE),
    "max_transit_days": Term("Longest transit", "That the cargo accepts.", "days", _FREE),
    "max_transshipments": Term("Most transshipments", "0 keeps the cargo on one vessel.", None, "3"),
    "member": Term("Member", "A location or a type. A group holds one kind."),
    "min_rate": Term("Lowest rate", "A bound on base freight.", _BOX),
    "mode": Term("Mode", "Such as rail, barge or truck.", None, "vessel"),
    "name": Term("Name", "As screens show it."),
    "no_show_days": Term(
        "No-show window", "A later cancellation is a no-show.", "days before departure", "0"
    ),
    "no_show_fee": Term("No-show fee", "Earned when one does not show.", _BOX, "the cancellation fee"),
    "off_hire_cost": Term("Off-hire", "Of handing a box back to its lessor here.", "per box", "not possible"),
    "off_hire_limit": Term("Off-hire limit", "The most that can be handed back.", "boxes a week", _FREE),
    "order_size": Term("Order size", "The mean of a request.", "containers", "1"),
    "origin": Term("Origin", "Where the boxes leave from."),
    "outcome": Term("Outcome", "What became of the request."),
    "passed_on": Term("Passed on", "The carrier owes as much to someone else.", None, "no"),
    "payload_t": Term("Payload", "The most cargo that it holds.", "t", _FREE),
    "per": Term("Per", "What the amount is charged on.", None, "container"),
    "plugs": Term("Plugs", "For reefers.", None, _FREE),
    "price_test": Term("Price test", "The most by which a quote is varied, to learn.", None, "0"),
    "quote_above": Term("Quote above", "How far a quote may go over the list price.", None, _FREE),
    "quote_below": Term("Quote below", "How far a quote may go under the list price.", None, "the tariff"),
    "quoted": Term("Quoted", "The price that the carrier named.", _BOX),
    "quoted_share": Term("Sold by quote", "Of its demand, as the plan expects.", None, "fitted, or 0"),
    "rate": Term("Rate", "With all charges.", _BOX),
    "ready": Term("Cargo ready", "When the cargo could leave."),
    "ready_from": Term("Ready from", "Of the cargo.", None, _FREE),
    "ready_to": Term("Ready until", "A date includes that day.", None, _FREE),
    "reefer": Term("Reefer", "Takes a plug when laden.", None, "no"),
    "reference": Term("Reference", "The carrier's own number."),
    "reject_cost": Term("Refusal cost", "Of turning one away.", _BOX, "0"),
    "release_days": Term("Release", "A box leaves stock this long before departure.", "days", "0"),
    "repair_cost": Term("Repair", "Of a damaged box.", "per box"),
    "requested": Term("Requested", "When the request was made."),
    "requested_from": Term("Requested from", "Of the request.", None, _FREE),
    "requested_to": Term("Requested until", "A date includes that day.", None, _FREE),
    "roll_cost": Term("Roll cost", "Of leaving a booked one behind.", _BOX, "0"),
    "service": Term("Service", "The loop that the call belongs to."),
    "service_level": Term("Service level", "The wanted chance of not running out of boxes."),
    "service_name": Term("Service name", "From a schedule feed."),
    "service_reference": Term("Service reference", "From a schedule feed."),
    "status": Term("Status", "Where the booking stands."),
    "substitute": Term("Substitute", "The type that may be given instead."),
    "tare_t": Term("Tare", "The empty box.", "t"),
    "teu": Term("Slots", "For sale.", "TEU"),
    "timezone": Term("Time zone", "Such as Europe/Berlin.", None, "UTC"),
    "tonnes": Term("Weight limit", "Cargo and tare.", "t", _FREE),
    "transshipment_cost": Term("Transshipment", "Of a change of vessel.", _BOX, "0"),
    "turn_days": Term("Turn time", "A box is empty again this long after arrival.", "days", "0"),
    "valid_from": Term("Valid from", "Of several rows in force, the latest to start counts."),
    "valid_to": Term(
        "Valid to", "A date includes that day; a time is the first moment outside.", None, "no end"
    ),
    "vessel": Term("Vessel", "A ship, train, barge or truck."),
    "vessels": Term("Vessels", "In turn, as Gull/Skua. One row of each service must give them."),
    "voyage": Term("Voyage", "Its number, such as 041W."),
    "voyage_reference": Term("Voyage reference", "From a schedule feed."),
    "wait_days": Term("Wait", "How long ready cargo waits for its first departure.", "days", "7"),
    "week": Term("Week", "Any date in it, Monday to Sunday in UTC.", None, "all others"),
    "weekly_limit": Term("Limit", "Of all types together.", "containers a week", _FREE),
    "weeks_ahead": Term("Filled ahead", "How far the schedule is kept filled.", "weeks", "26"),
    "weight_t": Term("Cargo weight", "Without tare.", "t per container"),
}

_BASE_FREIGHT = Term("Base freight", "Before charges.", _BOX)

# Where a table gives a column's name a sense of its own.
_OWN_TERMS = {
    ("accounts", "account"): Term("Account", "An agent key's account, or * for any that has no row."),
    ("currencies", "currency"): Term("Currency", "In three letters, such as EUR."),
    ("currencies", "rate"): Term("Rate", "The home currency paid for one unit."),
    ("demand", "containers"): Term("Containers", "Requested, later cancellations included.", "a week"),
    ("demand", "elasticity"): _TERMS["elasticity"]._replace(if_blank="the class's"),
    ("demand", "rate"): _BASE_FREIGHT,
    ("demand", "weight_t"): _TERMS["weight_t"]._replace(if_blank="7 per TEU"),
    ("equipment", "code"): Term("Code", "Adds a type, or replaces a built-in one."),
    ("equipment", "teu"): Term("Size", "The slots that one box takes.", "TEU"),
    ("hauls", "cost"): Term("Cost", "Gate to gate.", _BOX),
    ("locations", "code"): Term("Code", "Of a port, ramp or depot, such as NLRTM."),
    ("rotations", "arrival"): Term("Arrival", "A time of day, such as 06:00.", "local time"),
    ("rotations", "departure"): Term("Departure", "A time of day, such as 18:00.", "local time"),
    ("schedule", "reference"): Term("Reference", "From a schedule feed."),
    ("substitutes", "cost"): Term("Cost", "Such as a rebate or cleaning.", _BOX, "0"),
    ("tariff", "rate"): _BASE_FREIGHT,
    **{
        ("schedule", name): _TERMS[name]._replace(if_blank=_OWN)
        for name in ("teu", "tonnes", "plugs", "extra_teu", "extra_teu_cost", "extra_tonnes")
    },
}


def term_of(table: str, column: Column) -> Term:
    term = _OWN_TERMS.get((table, column.name)) or _TERMS[column.name]
    if column.required:
        return term._replace(if_blank=None)
    if column.refers_to in ("locations", "equipment"):
        return term._replace(if_blank="all")
    if table == "costs" and column.name != "currency":
        return term._replace(if_blank="a wider row's")
    return term
