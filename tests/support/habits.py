"""Known shapes of booking and cancelling."""

import numpy as np

# A fifth never show. Of the rest, the share x^3 has cancelled by x of the time to departure.
LATE = tuple((0.8 * np.linspace(0, 1, 21) ** 3).tolist())


def by_day(leads):
    """A distribution of leads in days, as a class's `lead_curve`."""
    return tuple(np.diff(leads.cdf(np.arange(-0.5, 183))).tolist())
