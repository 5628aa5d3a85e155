"""Identifiers for stored things."""

import secrets


def new_id(prefix: str) -> str:
    """An id such as `job_3f9c...`. It is random, so it gives away no volumes."""
    return f"{prefix}_{secrets.token_hex(10)}"
