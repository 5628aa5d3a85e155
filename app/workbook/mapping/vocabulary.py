"""What the trade calls our fields, statuses and charges. Names are written without spaces or punctuation."""

from app.workbook.mapping.model import key_of, words_of
from app.workbook.spec import Table


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# A name may serve several fields; within one table, the field that is listed first takes it.
_FIELDS = {
    "reference": "bkg bkgno bkgnr bkgref bkgnumber booking bookingno bookingnr bookingnumber bookingid "
    "bookingref bookingreference ref refno shipmentno shipmentid orderno ordernumber blno cbr",
    "requested": "bkgdate bookingdate booked bookedon bookedat datebooked requestdate created createdon "
    "createdat creationdate entrydate orderdate",
    "ready": "cargoready cargoreadydate readydate readyon crd goodsready pickupdate",
    "cancelled": "canceled cancelledon canceldate cancellationdate cxldate cxdate",
    "origin": "pol polcode portofloading loadport loadingport from fromport originport orig",
    "destination": "pod podcode portofdischarge dischargeport dischport disport to toport destinationport "
    "dest",
    "location": "port portcode portofcall depot terminal locode unlocode place loc",
    "code": "port portcode locode unlocode location isocode sizetype type equipment",
    "name": "portname locationname description",
    "equipment": "sizetype typesize sztp type size eq eqp eqtype eqptype equip equiptype equipmenttype "
    "cntrtype ctrtype conttype containertype containersize cntrsize boxtype unittype iso isocode isotype",
    "empty": "empties mt mty available onhand sound stock count qty quantity units boxes containers",
    "damaged": "dmg damage underrepair",
    "counted_at": "date countdate stockdate asof",
    "containers": "qty quantity units boxes cntrs ctrs cntrqty noofcontainers noofunits count volume vol "
    "weeklyvolume",
    "status": "outcome bkgstatus bookingstatus state sts stat",
    "outcome": "status bkgstatus bookingstatus state result",
    "class": "product producttype cargoclass bookingclass ratetype servicelevel segment tier",
    "charge": "chargecode chargetype chargename chg chgcode surcharge ratecode item",
    "amount": "amt rate price tariff freight value allin",
    "rate": "allin allinrate freight freightrate oceanfreight price sellrate sellingrate revenue amount "
    "amt exchangerate fxrate roe",
    "quoted": "quote quotedrate quotedprice",
    "currency": "ccy cur curr cry currencycode",
    "per": "basis unit chargebasis uom",
    "valid_from": "from fromdate datefrom "
    "effective effectivedate effectivefrom effdate start startdate validityfrom",
    "valid_to": "to todate dateto "
    "until validuntil validthru expiry expires expirydate expdate effectiveto end enddate "
    "validityto",
    "customer": "shipper shippername client customername cust bookingparty",
    "account": "agent agency bookingoffice",
    "weight_t": "weight wt wgt gross grossweight grosswt gw cargoweight cargowt payload",
    "vessels": "vessel ships ship fleet vsl",
    "vessel": "vsl vesselname vslname ship shipname",
    "voyage": "voy voyno voyageno voyagenumber",
    "service": "svc servicecode loop string line",
    "day": "dayoffset offset dayno dayofrotation days",
    "arrival": "eta etb arr arrive arrives arrivaldate arrivaltime",
    "departure": "etd ets dep depart departs departuredate departuretime sailing sailingdate saildate",
    "frequency_days": "frequency interval",
    "first_date": "startdate start firstsailing",
    "teu": "teus capacity teucapacity nominalteu slots allocation",
    "tonnes": "dwt deadweight tons maxweight weightlimit",
    "plugs": "reeferplugs rfplugs reefers reeferpoints",
    "handling_cost": "handling fulllift ladenlift liftfull full laden lolo lift fullmove stevedoring",
    "empty_handling_cost": "emptylift mtlift liftempty emptyhandling emptymove empty",
    "transshipment_cost": "transshipment transhipment ts tslift tscost",
    "holding_cost": "storage storageday storageperday dailystorage holding",
    "lease_cost": "lease leasing onewaylease",
    "repair_cost": "repair repairs mr",
    "timezone": "tz zone",
    "latitude": "lat",
    "longitude": "lon lng long",
    "cutoff_hours": "cutoff",
    "cancel_share": "cancellation cancellations cancelrate cancellationrate falldown",
    "tare_t": "tare",
    "payload_t": "payload maxpayload",
}
_NAMES = {name: _words(names) for name, names in _FIELDS.items()}
_STATUSES = {
    "open": "cnf cfm conf confirmed firm ok bkd booked accepted active released gatedin",
    "shipped": "shp shpd sob loaded lod ldd onboard sailed departed dis discharged dlv delivered completed",
    "cancelled": "cx cxl cxld can canc cnl cncl cancel canceled void",
    "no_show": "ns nsh nosh",
    "rejected": "rej rjt reject refused declined",
    "lost": "expired",
}
STATUS_CODES = {
    name: status for status, names in _STATUSES.items() for name in (key_of(status), *names.split())
}
BASE_CHARGES = _words(
    "bas base basic basefreight basicfreight baserate bof of oft ofr frt freight oceanfreight"
)
SURCHARGES = _words("baf caf thc othc dthc ohc dhc ets euets lss ebs eca pss gri isps doc wrs bunker")
CURRENCIES = _words("usd eur gbp jpy cny hkd sgd krw inr aud nzd cad chf dkk nok sek pln aed brl mxn zar")
WEIGHT_UNITS = {
    **dict.fromkeys(("kg", "kgs", "kilos"), "kg"),
    **dict.fromkeys(("lb", "lbs"), "lb"),
    **dict.fromkeys(("t", "mt", "ton", "tons", "tonnes"), "t"),
}
PER_WORDS = {
    **dict.fromkeys(("box", "unit", "container", "cntr", "ctr", "each"), "box"),
    **dict.fromkeys(("total", "ttl", "line"), "line"),
}
# Terminals bill by size, and a reefer of any size as a reefer.
SIZES = {
    **dict.fromkeys(("20", "20ft"), "22G1"),
    **dict.fromkeys(("40", "40ft"), "42G1,45G1"),
    **dict.fromkeys(("45", "45ft"), "L5G1"),
    **dict.fromkeys(("rf", "reefer", "reefers"), "22R1,45R1"),
}
_QUALIFIERS = {*CURRENCIES, *WEIGHT_UNITS, *PER_WORDS, "per", "in", "pct", "local", "lt"}


def bare(header: str) -> str:
    """Without its unit and currency: `Gross Kg` is gross."""
    text = " ".join(words_of(header)).replace("all in", "allin")
    return "".join(word for word in text.split() if word not in _QUALIFIERS)


def fields_named(header: str, table: Table) -> list[str]:
    """The fields that a heading may stand for, the likeliest first."""
    own = {key_of(name): name for name in table.by_name}
    found = []
    for key in (key_of(header), bare(header)):
        found += [own[key]] if key in own else []
        found += [name for name, names in _NAMES.items() if key in names and name in table.by_name]
    if not bare(header) and "weight_t" in table.by_name and WEIGHT_UNITS.keys() & set(words_of(header)):
        found.append("weight_t")
    return list(dict.fromkeys(found))
