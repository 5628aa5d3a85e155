"""Which policy won a replay, if any did."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

from engine.base.statistics import paired_difference
from engine.replay.policies import BOUND


def verdict(profits: Mapping[str, Sequence[float]]) -> dict[str, Any] | None:
    """From each policy's profit, seed by seed. None with fewer than two, since the bound is no rival."""
    ranked = sorted((name for name in profits if name != BOUND), key=lambda name: -fmean(profits[name]))
    if len(ranked) < 2:
        return None
    leader, *rivals = ranked
    gains = {name: _gain(profits[leader], profits[name]) for name in rivals}
    # A steadier rival can be clearly beaten while one with a lower mean is not, so each is tested.
    level = [name for name, gain in gains.items() if gain[1] is None or gain[0] <= gain[1]]
    rival = (level or rivals)[0]
    return {
        "leader": leader,
        "clear": not level,
        "level_with": level,
        "rival": rival,
        "gain": gains[rival][0],
        "half_width": gains[rival][1],
    }


def _gain(ours: Sequence[float], theirs: Sequence[float]) -> tuple[float, float | None]:
    if len(ours) == 1:
        return round(ours[0] - theirs[0], 2), None
    gain = paired_difference(ours, theirs)
    return round(gain.mean, 2), round(gain.half_width, 2)
