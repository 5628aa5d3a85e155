import pytest

from engine.carrier.trade_names import iso_code

NAMES = {
    "22G1": "20|20'|20 FT|20' DV|20ft dry|22GP|DV20",
    "42G1": "40FT|40' GP|40 foot|42G0",
    "45G1": "40FT HC|40' High Cube|HC40|45GP|45G0|45 G1|4510",
    "L5G1": "45' GP|45\u2019GP|45FT GP|45 ft|45'|45' HC|45HQ|45DV|L5G0",
    "22R1": "22R0|20RH|20' RF|20NOR",
    "45R1": "45R0|42R1|40NOR|40' HC RF|40ft reefer|45RT",
    None: "45 GP|45' RF|45' RT|45' RE|45RF|45'G1|20HC|40OT|40FR|HC||4040",
}


@pytest.mark.parametrize("code", NAMES)
def test_a_name_gives_a_box_of_its_own_length_and_kind_or_none(code):
    names = NAMES[code].split("|")
    assert {name: iso_code(name) for name in names} == dict.fromkeys(names, code)
