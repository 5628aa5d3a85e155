"""What the trade calls the built-in equipment types."""

import re

_ISO_CODES = {
    "22G1": "22G0 22GP 20G0 20G1 2200 2210",
    "42G1": "42G0 42GP 40G0 40G1 4200 4310",
    "45G1": "45G0 45GP 4500 4510",
    "L5G1": "L5G0 L5GP",
    "22R1": "22R0 22RT 22RE 2230 2232",
    "45R1": "45R0 45RT 45RE 42R0 42R1 42RT 42RE 4530 4532",
}
_DRY, _HIGH_CUBE = (
    ["", "DV", "DC", "GP", "ST", "SD", "STD", "DRY"],
    ["HC", "HQ", "HIGHCUBE", "HCDRY", "DRYHC"],
)
_REEFER = ["RF", "RE", "RH", "HR", "RQ", "REEFER", "HCRF", "RFHC", "HCREEFER", "REEFERHC", "NOR", "HCNOR"]
_BY_LENGTH_FT = {
    "20": dict.fromkeys(_DRY, "22G1") | dict.fromkeys(_REEFER, "22R1"),
    "40": dict.fromkeys(_DRY, "42G1") | dict.fromkeys(_HIGH_CUBE, "45G1") | dict.fromkeys(_REEFER, "45R1"),
    "45": dict.fromkeys([*_DRY, *_HIGH_CUBE], "L5G1"),
}
_EQUIPMENT = {name: code for code, names in _ISO_CODES.items() for name in (code, *names.split())}
_IN_FEET = re.compile(r"\d\d\s*['\u2018\u2019\u2032`\xb4\"]")
_LENGTH_AND_KIND = re.compile(r"([A-Z]*)(20|40|45)(?:FT|FOOT|FEET)?([A-Z]*)")


def iso_code(name: str) -> str | None:
    """45G1 for 40HC or 40' hq. In an ISO code 45 is a 40-foot high cube, but 45' is a length."""
    plain = _plain(name)
    if plain in _EQUIPMENT and not (plain.startswith("45") and _IN_FEET.search(name)):
        could_be_length = re.fullmatch(r"\W*45\W+[A-Z]{2}\W*", name.upper())  # as 45 GP
        return None if could_be_length else _EQUIPMENT[plain]
    found = _LENGTH_AND_KIND.fullmatch(plain)
    return _BY_LENGTH_FT[found[2]].get(found[1] + found[3]) if found else None


def is_non_operating(name: str) -> bool:
    """Whether it names a reefer for dry cargo, as 40NOR does."""
    return "NOR" in name.upper() and iso_code(name) is not None


def _plain(name: str) -> str:
    return "".join(filter(str.isalnum, name.upper()))
