"""What one run earned and did."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from engine.base.arrays import Floats
from engine.carrier.network import TEU, Network
from engine.carrier.supplies import SupplyKind
from engine.replay.setting import Setting

# The parts of profit. Costs are negative.
MONEY = (
    "freight",
    "handling",
    "leases",
    "empty_moves",
    "hauls",
    "repairs",
    "off_hires",
    "substitutes",
    "extra_slots",
    "holding",
    "rolling",
    "fees",
    "stock_change",
)
VOLUMES = (
    *("carried", "rolled", "empty_moves", "leases"),
    *("lasting_leases", "repaired", "off_hired", "hauled", "substituted"),
)
# Each kind of supply order's part of profit, and its volume.
SUPPLY_ACCOUNTS: dict[SupplyKind, tuple[str, str]] = {
    "lease": ("leases", "lasting_leases"),
    "repair": ("repairs", "repaired"),
    "off_hire": ("off_hires", "off_hired"),
    "haul": ("hauls", "hauled"),
}


@dataclass
class Outcome:
    money: dict[str, float] = field(default_factory=lambda: dict.fromkeys(MONEY, 0.0))
    requested: Counter[str] = field(default_factory=Counter)  # this and the next: containers by class
    accepted: Counter[str] = field(default_factory=Counter)
    stock_outs: Counter[str] = field(default_factory=Counter)  # containers that found no box, by location
    carried: float = 0.0
    rolled: float = 0.0
    empty_moves: float = 0.0
    leases: float = 0.0  # for one trip
    lasting_leases: float = 0.0
    repaired: float = 0.0
    off_hired: float = 0.0
    hauled: float = 0.0
    substituted: float = 0.0
    load_factor: float = 0.0
    unproven: float = 0.0  # of a bound: the most that the columns left out of its program could add

    def add(self, volume: str, containers: float) -> None:
        setattr(self, volume, getattr(self, volume) + containers)

    @property
    def profit(self) -> float:
        return sum(self.money.values()) + self.unproven


def load_factor(network: Network, setting: Setting, laden_teu: Floats, bought: Floats) -> float:
    """Laden TEU as a share of the slots owned and bought, on the legs that leave while demand lasts."""
    legs = network.is_leg & (network.departure > setting.start) & (network.departure < setting.demand_ends)
    return float(laden_teu[legs].sum() / np.maximum((network.extra.own[:, TEU] + bought)[legs].sum(), 1))
