"""One leg's dynamic program when credits change from step to step, and the loads that it leads to."""

from __future__ import annotations

import numpy as np

from engine.base.kernels import kernel_with

MAX_CELLS = 20_000_000  # steps x slots, over all legs


@kernel_with(fastmath={"contract", "nnan", "nsz"})
def leg_values(
    arrival: np.ndarray, credit: np.ndarray, cancel: np.ndarray, terminal: np.ndarray
) -> np.ndarray:
    """[step, count]: the best expected credit to come. `arrival` and `credit` are [step, product]."""
    steps, limit = len(cancel), len(terminal) - 1
    values = np.empty((steps + 1, limit + 1))
    for count in range(limit + 1):
        values[steps, count] = terminal[count]
    for step in range(steps - 1, -1, -1):
        now, later = values[step], values[step + 1]
        now[0] = later[0]
        for count in range(limit):
            now[count + 1] = later[count + 1] + cancel[step] * (count + 1) * (later[count] - later[count + 1])
        for product in range(arrival.shape[1]):
            chance, earned = arrival[step, product], credit[step, product]
            if chance > 0 and earned > 0:
                for count in range(limit):
                    now[count] += chance * max(0.0, earned - later[count] + later[count + 1])
    return values


@kernel_with(fastmath={"contract", "reassoc"})
def leg_loads(
    values: np.ndarray, arrival: np.ndarray, credit: np.ndarray, cancel: np.ndarray, start: int
) -> tuple[np.ndarray, np.ndarray]:
    """Under those values: the chance of each count before each step, and that a request is accepted."""
    steps, limit = len(cancel), values.shape[1] - 1
    loads, accepted = np.zeros((steps + 1, limit + 1)), np.zeros(arrival.shape)
    loads[0, start] = 1.0
    rising = np.empty(limit)
    for step in range(steps):
        now, after, later = loads[step], loads[step + 1], values[step + 1]
        for count in range(limit):
            rising[count] = 0.0
        for product in range(arrival.shape[1]):
            chance, earned, total = arrival[step, product], credit[step, product], 0.0
            for count in range(limit):
                taken = now[count] * (earned > later[count] - later[count + 1])
                total += taken
                rising[count] += chance * taken
            accepted[step, product] = total
        after[0] = now[0]
        for count in range(limit):
            moved = rising[count] - cancel[step] * (count + 1) * now[count + 1]
            after[count] -= moved
            after[count + 1] = now[count + 1] + moved
    return loads, accepted
