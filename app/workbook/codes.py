"""Match the codes that one table uses to those that another defines."""

import unicodedata
from collections.abc import Iterable

from app.workbook.faults import CellError, show, suggest
from engine.carrier.tables import BUILT_IN_EQUIPMENT
from engine.carrier.trade_names import is_non_operating, iso_code

# The tables that define codes, each with what one of its rows is called.
NOUNS = {"locations": "location", "vessels": "vessel", "classes": "class", "equipment": "equipment"}

# Full-width forms, as East Asian keyboards type them, and the invisible marks that come with pasted text.
LOOKALIKES = {
    **{wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)},
    **dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff")),
}
_MAX_SUGGESTIONS = 50  # each one searches every code


class Codes:
    """The codes of one table. They are found whatever their letter case."""

    def __init__(self, table: str, defined: Iterable[str]) -> None:
        self._table = table
        built_in = [equipment.code for equipment in BUILT_IN_EQUIPMENT] if table == "equipment" else []
        self._spelling = {code.casefold(): code for code in (*defined, *built_in)}
        self._own = set(self._spelling.values())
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
        if code in self._own:
            return code
        if not code.isascii():
            code = unicodedata.normalize("NFC", code.translate(LOOKALIKES))
        code = " ".join(code.split())
        found = self._spelling.get(code.casefold())
        if found is None and or_group:
            found = self._groups.get(code.casefold())
        if found is None and self._table == "equipment":
            return iso_code(code)
        if found is None and self._table == "locations":
            return self._spelling.get(code.casefold().replace(" ", ""))  # UN/LOCODE prints DE HAM
        return found

    def is_dry_reefer(self, code: str) -> bool:
        """Whether it is a trade name such as 40NOR, which the workbook has not made a name of its own."""
        own = code.strip().casefold() in self._spelling or code.strip().casefold() in self._groups
        return self._table == "equipment" and not own and is_non_operating(code)

    def unknown(self, code: str, or_group: bool = False) -> CellError:
        noun = NOUNS[self._table]
        if code.casefold() in self._groups:
            detail = f"{show(code)} is a group, and this column takes one {noun}."
            return CellError(f"unknown_{noun}", detail, "Give each member a row of its own.")
        if code not in self._mends and len(self._mends) < _MAX_SUGGESTIONS:
            self._mends[code] = suggest(code, [*self.defined, *(self._groups.values() if or_group else ())])
        mend = f"{self._mends.get(code, '')}Correct it, or add it to the {self._table} table."
        return CellError(f"unknown_{noun}", f"The {noun} {show(code)} is not known.", mend, code)
