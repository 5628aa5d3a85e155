"""The request rate of each key, in one process."""

import math
import time
from collections.abc import Callable

from app.kit.problems import Problem
from engine.base.words import counted


class Throttle:
    """A token bucket for each key, which holds one second's requests, and at least one."""

    def __init__(self, per_second: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._per_second, self._burst, self._clock = per_second, max(per_second, 1.0), clock
        self._buckets: dict[str, tuple[float, float]] = {}

    def admit(self, name: str) -> None:
        now = self._clock()
        tokens, then = self._buckets.get(name) or (self._burst, now)
        tokens = min(tokens + (now - then) * self._per_second, self._burst)
        if tokens < 1:
            raise Problem(
                429,
                "rate_limited",
                f"This key has sent more than {counted(self._per_second, 'request')} a second.",
                mend="Wait a moment, and try again.",
                hint="Wait as long as Retry-After says. Many decisions can go in one batch.",
                retry_after_seconds=math.ceil((1 - tokens) / self._per_second),
            )
        self._buckets[name] = tokens - 1, now
