"""Identifiers for stored things."""

import secrets
import time


def new_id(prefix: str) -> str:
    """An id such as `job_3f9c...`. It is random, so it gives away no volumes."""
    return f"{prefix}_{secrets.token_hex(10)}"


def new_ordered_id(prefix: str) -> str:
    """The same, with the time in its first half, so that a large index grows at its end and not all over."""
    return f"{prefix}_{(time.time_ns() >> 22) % 16**10:010x}{secrets.token_hex(5)}"  # ticks of 4 ms
