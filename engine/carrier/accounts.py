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
        self._by_itinerary: dict[tuple[str, str], float] = {}  # TEU again, by account and itinerary

    def limits(self, account: str) -> Account | None:
        """Its own row, whole, or else that of `*`. None if that row sets no limit."""
        row = self._rows.get(account) or self._rows.get(account.casefold()) or self._rows.get(ANY_OTHER)
        return row if row and (row.max_discount, row.max_share) != (None, None) else None

    def held_teu(self, account: str, leg: int) -> float:
        """As booked, whatever share may cancel. It is counted only while some row has a `max_share`."""
        return self._teu[account].get(leg, 0.0)

    def swap(self, account: str, released: Iterable[Hold], posted: Iterable[Hold]) -> None:
        if self.has_shares:
            for sign, holds in ((-1, released), (1, posted)):
                for hold in holds:
                    key, teu = (account, hold.itinerary), sign * self._teu_of(hold)
                    self._by_itinerary[key] = self._by_itinerary.get(key, 0.0) + teu
                    self._add(self._teu[account], hold.itinerary, teu)

    def take_over(self, other: "Accounts") -> None:
        """Start with what another has counted, on a network whose schedule may differ."""
        if not self.has_shares:
            return
        self._by_itinerary = dict(other._by_itinerary)
        if self._network.call_index is other._network.call_index:
            self._teu.update((account, dict(by_leg)) for account, by_leg in other._teu.items())
        else:
            for (account, itinerary), teu in self._by_itinerary.items():
                self._add(self._teu[account], itinerary, teu)

    def teu_by_leg(self, holds: Iterable[Hold]) -> dict[int, float]:
        found: dict[int, float] = {}
        for hold in holds:
            if hold.equipment in self._network.equipment:
                self._add(found, hold.itinerary, self._teu_of(hold))
        return found

    def _teu_of(self, hold: Hold) -> float:
        box = self._network.equipment.get(hold.equipment)
        return hold.containers * box.teu if box else 0.0

    def _add(self, by_leg: dict[int, float], itinerary: str, teu: float) -> None:
        for leg in self._network.legs_of(itinerary):
            by_leg[leg] = by_leg.get(leg, 0.0) + teu
