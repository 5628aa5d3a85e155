"""When bookings fall through. These serve kernels and plain code alike.

A cancellation curve holds, at even parts of the time from booking to departure, the share of the bookings
that will not sail which have cancelled by then. What its last value lacks of 1 are the no-shows.
"""

from engine.base.arrays import Floats
from engine.base.kernels import shared


@shared
def cancelled_by(curve: Floats, booked_at: float, departure: float, time: float) -> float:
    """Of the bookings that will not sail, the share known by a time. At departure all are."""
    if time >= departure:
        return 1.0
    place = (len(curve) - 1) * max(time - booked_at, 0.0) / max(departure - booked_at, 1.0)
    part = min(int(place), len(curve) - 2)
    return float(curve[part] + (place - part) * (curve[part + 1] - curve[part]))


@shared
def show_chance(curve: Floats, cancel_share: float, booked_at: int, departure: int, time: int) -> float:
    """The chance that a booking which still stands at a time will sail."""
    return (1 - cancel_share) / (1 - cancel_share * cancelled_by(curve, booked_at, departure, time))


@shared
def late_share(curve: Floats, ahead_s: float, late_s: float) -> float:
    """Of the bookings made `ahead_s` before departure that will not sail: those cancelled in the last
    `late_s`, and the no-shows.
    """
    if ahead_s <= late_s:
        return 1.0
    return 1 - (cancelled_by(curve, 0.0, ahead_s, ahead_s - late_s) if late_s > 0 else float(curve[-1]))
