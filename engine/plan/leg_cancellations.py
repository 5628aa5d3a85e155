"""When the variance of cancellations is settled, for cargo still to be booked and for cargo that is held."""

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.kernels import kernel
from engine.carrier.cancelling import cancelled_by
from engine.carrier.position import Position
from engine.carrier.search import MAX_RIDES, Rides


@kernel
def settled_shares(curve: Floats, requested: Floats, departure: Ints, times: Ints) -> Floats:
    """By [row, step], the share of cancellations that become known, of cargo `requested` over those steps."""
    settled = np.zeros(requested.shape)
    for row in range(len(requested)):
        for booked in range(requested.shape[1]):
            if requested[row, booked] == 0 or times[booked] >= departure[row]:
                continue
            step, before = booked, 0.0
            while before < 1 and step < requested.shape[1]:
                known = cancelled_by(curve, times[booked], departure[row], times[step + 1])
                settled[row, step] += requested[row, booked] * (known - before)
                step, before = step + 1, known
    return settled


@kernel
def _spread(
    curve: Floats, rides: Rides, variance: Floats, booked_at: Ints, last_step: Ints, times: Ints, out: Floats
) -> None:
    """`out` is [call, step]: a ride's variance is added where it loads, and taken off where it discharges."""
    for row in range(len(rides)):
        end = times[last_step[row] + 1]
        start = min(booked_at[row], times[0])
        before = cancelled_by(curve, start, end, times[0])
        left = 1 - before
        for step in range(last_step[row] + 1 if left > 0 and variance[row] else 0):
            known = cancelled_by(curve, start, end, times[step + 1])
            part, before = variance[row] * (known - before) / left, known
            for ride in range(MAX_RIDES):
                if rides[row, ride, 0] >= 0:
                    out[rides[row, ride, 0], step] += part
                    out[rides[row, ride, 1], step] -= part


def held_variance(position: Position, table_of: Ints, times: Ints) -> Floats:
    """By [table, step]: the variance that held bookings settle by cancelling or not, in units squared.

    A booking with show chance p has p * (1 - p) * size^2, spread as its cancellation may still come.
    """
    bookings, network = position.cancellable(), position.network
    rides, booked_at = np.ascontiguousarray(bookings.rides), np.ascontiguousarray(bookings.booked_at)
    last_step = (np.searchsorted(times, network.departure[rides[:, 0, 0]]) - 1).clip(0, len(times) - 2)
    each = bookings.sign * bookings.show * (1 - bookings.show)
    held = np.zeros((table_of.max(initial=-1) + 1, len(times) - 1))
    for resource in np.flatnonzero((table_of >= 0).any(axis=0)):
        edges, variance = np.zeros((len(table_of), len(times) - 1)), each * bookings.size[:, resource] ** 2
        _spread(network.demand.cancel_curve, rides, variance, booked_at, last_step, times, edges)
        legs = np.flatnonzero(table_of[:, resource] >= 0)
        held[table_of[legs, resource]] = np.cumsum(edges, axis=0)[legs].clip(0)
    return held
