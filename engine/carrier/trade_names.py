"""What the trade calls the built-in equipment types."""

_TRADE_NAMES = {
    "22G1": "20 20DV 20DC 20GP 20ST 20SD 20DRY 20FT 22GP 22G0 2200 2210",
    "42G1": "40 40DV 40DC 40GP 40ST 40SD 40DRY 40FT 42GP 42G0 4200 4310",
    "45G1": "40HC 40HQ 40HIGHCUBE 45G0 45GP 4500 4510",
    "L5G1": "45HC 45HQ 45HIGHCUBE L5G0 L5GP",
    "22R1": "20RF 20RE 20REEFER 22RT 22RE 2232",
    "45R1": "40RH 40HR 40RQ 40HCRF 40RF 40REEFER 45RT 45RE 4532",
}
_EQUIPMENT = {name: code for code, names in _TRADE_NAMES.items() for name in (code, *names.split())}


def iso_code(name: str) -> str | None:
    """45G1 for 40HC or 40' hq."""
    return _EQUIPMENT.get("".join(filter(str.isalnum, name.upper())))
