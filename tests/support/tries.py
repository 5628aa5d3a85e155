"""Columns of past requests as a list again, and a plain twin of `engine.forecast.tally`."""

from operator import attrgetter

from app.planning.forecasts import requests as stored
from engine.base import fingerprints
from engine.base.clock import DAY, HOUR
from engine.forecast import tally
from engine.forecast.requests import Request, Tries
from engine.forecast.tally import REFERENCE_LASTS_S

_FAILED = ("rejected", "lost")


def listed(tries, texts=()):
    """A reference is given as its fingerprint, unless it is among `texts`."""
    texts = list(texts)
    known = dict(zip(fingerprints.of_texts(texts).tolist(), texts, strict=True))
    return [request._replace(reference=known.get(request.reference, request.reference)) for request in tries]


def read_requests(connection, since, now, texts=()):
    return listed(stored.read_requests(connection, since, now), texts)


def count_once(requests):
    return listed(tally.count_once(Tries.of(requests))[0], [request.reference for request in requests])


def count_one_by_one(requests):
    shipments, latest = [], {}
    for request in sorted(requests, key=attrgetter("requested")):
        tried = (latest[key] for key in _keys(request) if key in latest)
        place = next((place for place, before in tried if _repeats(request, before, shipments[place])), None)
        if place is None:
            place = len(shipments)
            shipments.append(request)
        else:
            first = shipments[place]
            kept = first if request.outcome in _FAILED and first.outcome not in _FAILED else request
            shipments[place] = kept._replace(requested=first.requested, quoted=first.quoted or request.quoted)
        latest |= dict.fromkeys(_keys(request), (place, request))
    return shipments


def _keys(request: Request) -> list[tuple[object, ...]]:
    """Where to look for an earlier try. The class is left out, as a refused shipper may try a dearer one."""
    lane = request.product[:3]
    keys: list[tuple[object, ...]] = [(lane, request.reference)] if request.reference else []
    if request.customer or request.live:
        alike = (lane, request.customer, request.account, request.containers)
        keys += [(*alike, request.ready // DAY), alike]
    return keys


def _repeats(request: Request, before: Request, shipment: Request) -> bool:
    waited = abs(request.requested - before.requested)
    if request.reference and before.reference:
        parties = ((request.customer, before.customer), (request.account, before.account))
        if request.reference != before.reference or any(a and b and a != b for a, b in parties):
            return False
        two_lines = not (waited or request.live or before.live) and request.outcome == before.outcome
        return waited <= REFERENCE_LASTS_S and not (two_lines and request.outcome not in _FAILED)
    if shipment.outcome not in _FAILED:
        return False
    if request.customer and request.ready // DAY == before.ready // DAY:
        return waited <= 2 * DAY
    # Only the service's own clock is sure to tell minutes: a table may hold dates alone.
    shift = 14 * DAY if request.customer else 0
    return request.live and before.live and waited <= HOUR and abs(request.ready - before.ready) <= shift
