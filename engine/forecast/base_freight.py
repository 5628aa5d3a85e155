"""Past rates as base freight, so that no fit takes a charge for the market's doing."""

from dataclasses import replace
from typing import Any

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY, NEVER
from engine.carrier.charges import Charges, summed
from engine.forecast.pooling import members
from engine.forecast.requests import Request, Tries, same

LEAST_BASE_SHARE = 0.05  # of a rate that hardly covers its charges: the market is fitted to logs


def past_without_charges(past: Tries, table: Charges, until: int = NEVER) -> Tries:
    """A charge that begins on the past's last day, or later, is taken to be in none of its rates.

    Otherwise a surcharge announced today would come off the cargo already booked, as if the market fell.
    """
    charges, unknown = past.charges, np.isnan(past.charges)
    if table and len(rows := np.flatnonzero(unknown & (past.requested <= until))):
        charges = charges.copy()
        _look_up(past, rows, table, int(past.requested[rows].max()) - DAY, charges)
    none, has = same(0.0, len(past)), ~np.isnan(charges) & (charges != 0)
    if not has.any():
        return replace(past, charges=none)
    rate, quoted = (np.where(has, _base(price, charges), price) for price in (past.rate, past.quoted))
    return replace(past, rate=rate, quoted=quoted, charges=none)


def without_charges(request: Request, table: Charges) -> Request:
    charges = request.charges
    if charges is None and table:
        charges = table.spread(request.product, request.ready, request.containers, request.requested).total
    if not charges:
        return request if charges == request.charges else request._replace(charges=0.0)
    rate, quoted = (price and float(_base(price, charges)) for price in (request.rate, request.quoted))
    return request._replace(rate=rate, quoted=quoted, charges=0.0)


def _base(price: Any, charges: Any) -> Any:
    return np.maximum(np.round(price - charges, 4), LEAST_BASE_SHARE * price)


def _look_up(past: Tries, rows: Ints, table: Charges, known_until: int, out: Floats) -> None:
    """The table is asked once for each lane, period of its charges, and period of the exchange rates."""
    days = [0]
    while table.any_currency and (day := table.exchange.next_change(days[-1])) < NEVER:
        days.append(day)
    dates = np.array(days)
    for own in (rows[each] for each in members(past.lanes()[past.product[rows]])):
        lane, asked = past.products[past.product[own[0]]][:3], past.requested[own]
        ready = np.minimum(past.ready[own], known_until)
        period = np.searchsorted(sorted(table.changes(lane)), ready, "right")
        period = period * (len(dates) + 1) + np.searchsorted(dates, asked, "right")
        _, first, case = np.unique(period, return_index=True, return_inverse=True)
        times = list(zip(ready[first].tolist(), asked[first].tolist(), strict=True))
        each = np.array([table.per_container(lane, *time).total for time in times])
        once = np.array(
            [summed(table.booking_levies(lane[0], lane[1], lane[2:], *time)).total for time in times]
        )
        out[own] = each[case] + once[case] / past.containers[own]
