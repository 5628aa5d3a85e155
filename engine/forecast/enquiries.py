"""Quoted enquiries as volume at the market's rate, so that the forecast does not chase its own prices."""

from dataclasses import replace

import numpy as np

from engine.base.arrays import Flags, Floats
from engine.base.clock import WEEK
from engine.carrier.tables import MarketRates
from engine.forecast.market.evidence import answered_quotes
from engine.forecast.requests import Shipments

SHARE_HALF_LIFE_S = WEEK
SHARE_HALF_LIFE_REQUESTS = 50  # where that is longer


def by_quote(tries: Shipments) -> Flags:
    """The enquiries that were won, lost, or given no offer."""
    no_offer = tries.live & ~tries.booked & ~tries.lost & np.isnan(tries.rate)
    return np.asarray(answered_quotes(tries) | tries.lost | (tries.live & (tries.quoted > 0)) | no_offer)


def as_volume(tries: Shipments, rates: MarketRates) -> Shipments:
    """Each enquiry counts as the share that would buy at the market's rate.

    Until quotes have told that share, one that was lost counts as nothing and any other as a request.
    """
    responses = (rates.responses.get(name) for name in tries.classes)
    won = np.array([response.won_at_market if response else np.nan for response in responses])
    share, quoted = won[tries.cargo_class], by_quote(tries)
    counts_as = np.where(quoted & ~np.isnan(share), share, ~tries.lost)
    return replace(tries, counts_as=counts_as, enquiry=quoted).where(counts_as > 0)


def quoted_shares(shipments: Shipments) -> Floats:
    """[class]: the share of its recent volume that asked for a quote. The shipments are in order of time."""
    shares = np.zeros(len(shipments.classes))
    for index in np.unique(shipments.cargo_class[shipments.enquiry]).tolist():
        own = np.flatnonzero(shipments.cargo_class == index)[::-1]
        # Where the service is in use, it shows how cargo is sold now and the history does not.
        if shipments.live[own].sum() >= SHARE_HALF_LIFE_REQUESTS:
            own = own[shipments.live[own]]
        age = (shipments.requested[own[0]] - shipments.requested[own]) / SHARE_HALF_LIFE_S
        weight = shipments.counts_as[own] * 0.5 ** np.minimum(
            age, np.arange(len(own)) / SHARE_HALF_LIFE_REQUESTS
        )
        shares[index] = weight @ shipments.enquiry[own] / weight.sum()
    return shares
