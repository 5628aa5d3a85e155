"""Sends requests at random moments, whether or not earlier ones have been answered, and times each."""

import gc
import json
import random
import re
import select
import socket
import time
from collections import deque
from itertools import cycle
from typing import Any, NamedTuple
from urllib.parse import urlsplit

MOST_CONNECTIONS = 200  # beyond these a request queues here, which counts towards its wait
_LENGTH = re.compile(rb"content-length: (\d+)", re.IGNORECASE)


class Traffic(NamedTuple):
    url: str
    key: str
    shipments: list[Any]
    decisions_a_second: float | None  # None: each of `connections` asks again as soon as it has its answer
    bookings_a_second: float
    connections: int


class Waits(NamedTuple):
    """Seconds from when each request was due until its answer was whole."""

    decisions: list[float]
    bookings: list[float]


class _Asking(NamedTuple):
    due: float
    is_booking: bool
    answer: bytearray


def _request(traffic: Traffic, path: str, shipment: Any) -> bytes:
    body = json.dumps(shipment)
    head = f"POST {path} HTTP/1.1\r\nHost: {urlsplit(traffic.url).netloc}\r\nContent-Length: {len(body)}\r\n"
    return (
        f"{head}Authorization: Bearer {traffic.key}\r\nContent-Type: application/json\r\n\r\n{body}".encode()
    )


def _poisson(rate: float | None, seconds: float) -> list[float]:
    draw, times = random.Random(rate), [0.0]
    while rate and times[-1] < seconds:
        times.append(times[-1] + draw.expovariate(rate))
    return times[1:-1]


def _is_whole(answer: bytearray) -> bool:
    end, length = answer.find(b"\r\n\r\n"), _LENGTH.search(answer)
    if end < 0 or length is None or len(answer) < end + 4 + int(length[1]):
        return False
    if not answer.startswith(b"HTTP/1.1 20"):
        raise RuntimeError(answer.decode())
    return True


def send(traffic: Traffic, seconds: float) -> Waits:
    """With plain sockets and `select`, since an event loop's timers are late by up to a millisecond."""
    gc.disable()
    address, waits, closed = urlsplit(traffic.url), Waits([], []), traffic.decisions_a_second is None
    paths = ("/v1/decisions", "/v1/bookings")
    requests = [cycle([_request(traffic, path, each) for each in traffic.shipments]) for path in paths]
    idle = [socket.create_connection((address.hostname, address.port)) for _ in range(MOST_CONNECTIONS)]
    rates = ((traffic.decisions_a_second, False), (traffic.bookings_a_second, True))
    times = sorted((at, is_booking) for rate, is_booking in rates for at in _poisson(rate, seconds))
    began = time.perf_counter() + 0.1  # once the server has taken the connections
    coming = deque((began + at, kind) for at, kind in [(0, False)] * (closed * traffic.connections) + times)
    busy: dict[socket.socket, _Asking] = {}
    while coming or busy:
        while coming and idle and coming[0][0] <= time.perf_counter():
            connection = idle.pop()
            busy[connection] = asking = _Asking(*coming.popleft(), bytearray())
            connection.sendall(next(requests[asking.is_booking]))
        patience = max(coming[0][0] - time.perf_counter(), 0) if coming and idle else None
        for connection in select.select(list(busy), [], [], patience)[0]:
            due, is_booking, answer = busy[connection]
            if not (part := connection.recv(1 << 16)):
                raise RuntimeError("The server closed a connection.")
            answer += part
            if _is_whole(answer):
                now = time.perf_counter()
                (waits.bookings if is_booking else waits.decisions).append(now - due)
                del busy[connection]
                idle.append(connection)
                if closed and not is_booking and now < began + seconds:
                    coming.appendleft((now, False))
    for connection in idle:
        connection.close()
    return waits
