"""What chance does to the boxes in one seed. It is drawn by call, so no policy's choices can change it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY
from engine.carrier.network import ARRIVAL, RETURN, Network
from engine.replay.setting import Setting

DAMAGE_BOXES = 50  # a call's damaged share varies about as much as that of so many boxes would


@dataclass(frozen=True)
class World:
    landed: Ints  # [call]: when its boxes are really ashore
    returned: Ints  # [call, equipment]: when its laden boxes are really back empty
    damaged: Floats  # [call, equipment]: the share of those that come back damaged


def draw_world(network: Network, setting: Setting, seed: int) -> World:
    """Delays are exponential, turn times lognormal and damaged shares beta, each about its stated mean."""
    ships, turns, damage = (np.random.default_rng([seed, 5, stream]) for stream in range(3))
    share = network.damage_share[network.location]
    landed = network.arrival + np.rint(ships.exponential(setting.late_days * DAY, len(share))).astype(
        np.int64
    )
    sigma = np.sqrt(np.log1p(setting.turn_spread**2))
    turn = (network.call_times[:, RETURN] - network.call_times[:, ARRIVAL])[:, None]
    turn = np.rint(turn * turns.lognormal(-(sigma**2) / 2, sigma, share.shape)).astype(np.int64)
    unsure = (share > 0) & (share < 1)
    # By quantile, so that one depot's `damage_share` has no bearing on another's luck.
    mean, luck = share[unsure], damage.random(share.shape)[unsure]
    share[unsure] = betaincinv(DAMAGE_BOXES * mean, DAMAGE_BOXES * (1 - mean), luck)
    return World(landed, landed[:, None] + turn, share)
