"""Booking curves: by class, how long before some event its cargo is requested."""

from collections.abc import Mapping, Sequence

import numpy as np

from engine.base.arrays import Floats, Ints

Seconds = Floats | Ints | float
Classes = Ints | int  # places in the `classes` table
WIDENED_KNOTS = 1025


class Curve:
    """The share of requests with a lead of at most each of some evenly spaced times, and straight between."""

    def __init__(self, step_s: float, within: Floats) -> None:
        self.step_s, self.within = step_s, within
        self._area: Floats = np.append(0.0, np.cumsum(within[1:] + within[:-1]) * step_s / 2)
        self.knots_s: Floats = step_s * np.arange(len(within), dtype=float)
        self.mean_s = float(self.knots_s[-1] - self._area[-1])

    @classmethod
    def by_day(cls, shares: Sequence[float], mean_s: float) -> "Curve":
        """From the shares with a lead of 0, 1, 2... days to the nearest day, stretched to a mean."""
        halves = np.repeat(shares, 2)[1:] / 2
        halves[0] *= 2
        within = np.append(0.0, np.cumsum(halves))
        within /= within[-1]
        return cls(mean_s / cls(1.0, within).mean_s, within)

    def share(self, ahead_s: Seconds) -> Floats:
        return np.asarray(np.interp(ahead_s, self.knots_s, self.within))

    def area(self, ahead_s: Seconds) -> Floats:
        """The integral of `share` up to a time."""
        knot = np.clip(np.divide(ahead_s, self.step_s), 0, len(self.within) - 1).astype(np.int64)
        beyond = np.maximum(ahead_s - self.knots_s[knot], 0)
        return np.asarray(self._area[knot] + beyond * (self.within[knot] + self.share(ahead_s)) / 2)

    def widened(self, wait_s: float) -> "Curve":
        """With a further wait, spread evenly from none to `wait_s`."""
        if wait_s < 1:
            return self
        times = np.linspace(0, self.knots_s[-1] + wait_s, WIDENED_KNOTS)
        within = np.maximum.accumulate(self.area(times) - self.area(times - wait_s))
        return Curve(float(times[1]), within / within[-1])

    def quantile(self, share: Floats) -> Floats:
        return np.asarray(np.interp(share, self.within, self.knots_s))


class BookingCurves:
    """A class without a fitted curve has exponential leads. Arguments broadcast together."""

    def __init__(self, mean_s: Floats, fitted: Mapping[int, Curve]) -> None:
        self.mean_s, self.fitted = np.maximum(mean_s, 1.0), fitted

    def requested(self, cargo_class: Classes, ahead_s: Seconds) -> Floats:
        """The share that is requested at least so long ahead."""
        share = np.asarray(np.exp(-np.maximum(ahead_s, 0) / self.mean_s[cargo_class]))
        for number, curve in self.fitted.items():
            own = np.broadcast_to(cargo_class == number, share.shape)
            share[own] = 1 - curve.share(np.broadcast_to(ahead_s, share.shape)[own])
        return share

    def unrequested(self, cargo_class: Classes, start: Seconds, stop: Seconds, time: Seconds) -> Floats:
        """Of the cargo due in [start, stop], at one container a second, what is requested after `time`."""
        low = np.maximum(start - time, 0.0)
        high = np.maximum(stop - time, low)
        mean_s = self.mean_s[cargo_class]
        left = np.asarray(high - low + mean_s * (np.exp(-high / mean_s) - np.exp(-low / mean_s)))
        for number, curve in self.fitted.items():
            own = np.broadcast_to(cargo_class == number, left.shape)
            near, far = (curve.area(np.broadcast_to(end, left.shape)[own]) for end in (low, high))
            left[own] = far - near
        return left

    def quantile(self, cargo_class: int, share: Floats) -> Floats:
        """The lead within which a share of the requests come."""
        curve = self.fitted.get(cargo_class)
        return curve.quantile(share) if curve else -self.mean_s[cargo_class] * np.log1p(-share)
