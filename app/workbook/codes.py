"""Match the codes that one table uses to those that another defines."""

from collections.abc import Iterable

from app.workbook.faults import CellError, show, suggest
from engine.carrier.tables import BUILT_IN_EQUIPMENT

# The tables that define codes, each with what one of its rows is called.
NOUNS = {"locations": "location", "vessels": "vessel", "classes": "class", "equipment": "equipment"}

_TRADE_NAMES = {
    "22G1": "20 20DV 20DC 20GP 20ST 20SD 20DRY 20FT 22GP 22G0 2200 2210",
    "42G1": "40 40DV 40DC 40GP 40ST 40SD 40DRY 40FT 42GP 42G0 4200 4310",
    "45G1": "40HC 40HQ 40HIGHCUBE 45G0 45GP 4500 4510",
    "L5G1": "45HC 45HQ 45HIGHCUBE L5G0 L5GP",
    "22R1": "20RF 20RE 20REEFER 22RT 22RE 2232",
    "45R1": "40RH 40HR 40RQ 40HCRF 40RF 40REEFER 45RT 45RE 4532",
}
_EQUIPMENT = {name: code for code, names in _TRADE_NAMES.items() for name in (code, *names.split())}
_MAX_SUGGESTIONS = 50  # each one searches every code


class Codes:
    """The codes of one table. They are found whatever their letter case."""

    def __init__(self, table: str, defined: Iterable[str]) -> None:
        self._table = table
        built_in = [equipment.code for equipment in BUILT_IN_EQUIPMENT] if table == "equipment" else []
        self._spelling = {code.casefold(): code for code in (*defined, *built_in)}
        self._groups: dict[str, str] = {}
        self._mends: dict[str, str] = {}

    @property
    def defined(self) -> Iterable[str]:
        return self._spelling.values()

    def defines(self, code: str) -> bool:
        return code.casefold() in self._spelling

    def add_group(self, name: str) -> None:
        self._groups[name.casefold()] = name

    def find(self, code: str, or_group: bool = False) -> str | None:
        """A group that is called 40FT comes before that trade name."""
        found = self._spelling.get(code.casefold())
        if found is None and or_group:
            found = self._groups.get(code.casefold())
        if found is None and self._table == "equipment":
            return _EQUIPMENT.get("".join(filter(str.isalnum, code.upper())))
        if found is None and self._table == "locations":
            return self._spelling.get(code.casefold().replace(" ", ""))  # UN/LOCODE prints DE HAM
        return found

    def unknown(self, code: str, or_group: bool = False) -> CellError:
        noun = NOUNS[self._table]
        if code.casefold() in self._groups:
            detail = f"{show(code)} is a group, and this column takes one {noun}."
            return CellError(f"unknown_{noun}", detail, "Give each member a row of its own.")
        if code not in self._mends and len(self._mends) < _MAX_SUGGESTIONS:
            self._mends[code] = suggest(code, [*self.defined, *(self._groups.values() if or_group else ())])
        mend = f"{self._mends.get(code, '')}Correct it, or add it to the {self._table} table."
        return CellError(f"unknown_{noun}", f"The {noun} {show(code)} is not known.", mend)
