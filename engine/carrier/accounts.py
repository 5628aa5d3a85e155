"""The `accounts` table, and the slots that each account holds outside contracts."""

from collections import defaultdict
from collections.abc import Iterable

from engine.carrier.holds import Hold
from engine.carrier.network import Network
from engine.carrier.tables import Account

ANY_OTHER = "*"


class Accounts:
    def __init__(self, network: Network) -> None:
        self._network, rows = network, network.tables.accounts
        # A row typed in another letter case must not leave its account without limits.
        self._rows = {row.account.casefold(): row for row in rows} | {row.account: row for row in rows}
        self.has_shares = any(row.max_share is not None for row in rows)
        self._teu: dict[str, dict[int, float]] = defaultdict(dict)

    def limits(self, account: str) -> Account | None:
        """Its own row, whole, or else that of `*`. None if that row sets no limit."""
        row = self._rows.get(account) or self._rows.get(account.casefold()) or self._rows.get(ANY_OTHER)
        return row if row and (row.max_discount, row.max_share) != (None, None) else None

    def held_teu(self, account: str, leg: int) -> float:
        """As booked, whatever share may cancel. It is counted only while some row has a `max_share`."""
        return self._teu[account].get(leg, 0.0)

    def swap(self, account: str, released: Iterable[Hold], posted: Iterable[Hold]) -> None:
        if self.has_shares:
            self._add(self._teu[account], released, -1)
            self._add(self._teu[account], posted, 1)

    def teu_by_leg(self, holds: Iterable[Hold]) -> dict[int, float]:
        found: dict[int, float] = {}
        self._add(found, holds, 1)
        return found

    def _add(self, teu: dict[int, float], holds: Iterable[Hold], sign: int) -> None:
        for hold in holds:
            if box := self._network.equipment.get(hold.equipment):
                for leg in self._network.legs_of(hold.itinerary):
                    teu[leg] = teu.get(leg, 0.0) + sign * hold.containers * box.teu
