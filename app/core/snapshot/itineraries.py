"""A search for itineraries as one process stores it and another reads it."""

import hashlib
import logging
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection

import db.itineraries
from engine.base.arrays import Ints
from engine.base.kernels import source_stamp
from engine.carrier import search
from engine.carrier.network import Network
from engine.carrier.search import MAX_RIDES, Rides

log = logging.getLogger("headhaul")


class Packed(NamedTuple):
    digest: str
    blob: bytes


def pack(network: Network) -> Packed:
    """Each lane's start, and then the itineraries. Neighbours are alike, so they compress well."""
    rides = network.itineraries.astype(_number_type(len(network.calls)))
    content = np.concatenate(
        [part.ravel().view(np.uint8) for part in (network.lane_start.astype("<i8"), rides)]
    )
    return Packed(_digest(network.searched), zlib.compress(content.data, 1))


def read_or_find(connection: Connection, *searched: Any) -> tuple[Rides, Ints]:
    """What `find_itineraries` gives for these arguments."""
    calls, *_, connections = searched
    if (blob := db.itineraries.read_blob(connection, _digest(searched))) is not None:
        try:
            content = zlib.decompress(blob)
        except zlib.error:
            log.exception("The stored itineraries cannot be read, so they are found again")
        else:
            starts = np.frombuffer(content, "<i8", len(connections) ** 2 + 1)
            rides = np.frombuffer(content, _number_type(calls.shape[1]), offset=starts.nbytes)
            return rides.astype(np.int32).reshape(-1, MAX_RIDES, 2), starts.astype(np.int64)
    return search.find_itineraries(*searched)


def _number_type(calls: int) -> str:
    return "<i2" if calls < 2**15 else "<i4"


def _digest(searched: tuple[Any, ...]) -> str:
    """Another release may search, or pack, in another way."""
    digest = hashlib.sha256(
        "".join(source_stamp(Path(file)) for file in (search.__file__, __file__)).encode()
    )
    for array in searched:
        digest.update(f"{array.shape}{array.dtype.str}".encode() + array.tobytes())
    return digest.hexdigest()
