"""The contracts and open bookings that name a row which a load removes, though they lose no hold by it."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import db.bookings
import db.contracts
from app.core.ledger.txn import Txn
from app.core.snapshot.contracts import commitment
from app.workbook.faults import Fault
from app.workbook.parse import RowsByTable
from app.workbook.spec import TABLES
from engine.base.words import counted
from engine.carrier.tables import BUILT_IN_EQUIPMENT

_NOUNS = {"classes": "class", "locations": "location", "equipment": "equipment", "charges": "charge"}


class User(NamedTuple):
    table: str
    code: str
    kind: str  # contract or booking
    id: str
    reference: str | None

    @property
    def shown(self) -> dict[str, Any]:
        cause = f"{_NOUNS[self.table]} {self.code} is removed"
        return {"id": self.id, "kind": self.kind, "reference": self.reference, "cause": cause}


def users_of_removed(txn: Txn, stored: RowsByTable, edited: RowsByTable) -> list[User]:
    gone = {name: _codes(name, stored) - _codes(name, edited) for name in _NOUNS if name in edited}
    if not any(gone.values()):
        return []
    users = []
    for contract in db.contracts.running(txn.connection, txn.now):
        terms = commitment(contract)
        named = {
            "classes": {terms.cargo_class},
            "locations": {*terms.load_ports, *terms.discharge_ports},
            "equipment": set(terms.types),
            "charges": set(terms.floating_charges),
        }
        for name, codes in gone.items():
            users += [
                User(name, code, "contract", contract.id, contract.reference)
                for code in sorted(codes & named[name])
            ]
    for row in db.bookings.open_in_classes(txn.connection, gone.get("classes", ())):
        sailing = txn.network.itinerary(row.itinerary) if row.status == "confirmed" else None
        if sailing is None or sailing.departure > txn.now:
            users.append(User("classes", row.cargo_class, "booking", row.id, row.reference))
    return users


def _codes(name: str, tables: RowsByTable) -> set[str]:
    built_in = {row.code for row in BUILT_IN_EQUIPMENT} if name == "equipment" else set()
    return {row[TABLES[name].key[0]] for row in tables[name]} | built_in


def summary(users: Sequence[User]) -> dict[tuple[str, str], str]:
    """By table and code, in words."""
    counts: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for user in users:
        counts[user.table, user.code][user.kind] += 1
    return {
        (name, code): f"{_NOUNS[name]} {code!r}, in use by "
        + " and ".join(counted(count, kind) for kind, count in kinds.items())
        for (name, code), kinds in counts.items()
    }


def warnings(users: Sequence[User]) -> list[Fault]:
    mend = "Put it back, or amend them: no more cargo can be booked on it."
    mends = {"charges": "Put it back, or amend their rates: new bookings on them no longer pay it."}
    return [
        Fault(name, None, TABLES[name].key[0], "in_use", f"This removes {what}.", mends.get(name, mend))
        for (name, _), what in summary(users).items()
    ]
