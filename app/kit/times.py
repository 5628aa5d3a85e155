"""Times: ISO 8601 text outside, whole seconds since 1970 inside."""

from datetime import UTC, date, datetime, time
from functools import lru_cache
from zoneinfo import ZoneInfo

FIRST_YEAR, LAST_YEAR = 1971, 2199
_YEARS = range(FIRST_YEAR, LAST_YEAR + 1)


@lru_cache(maxsize=16384)  # answers repeat the same few thousand schedule times
def iso(seconds: int) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def iso_or_none(seconds: int | None) -> str | None:
    return None if seconds is None else iso(seconds)


def read(value: str | date | datetime) -> datetime:
    """A date or time as it was written, with or without an offset. A date means its first moment."""
    if isinstance(value, str):
        try:
            value = datetime.fromisoformat(value.strip())
        except ValueError:
            raise ValueError("must be a date or time such as 2027-01-25 or 2027-01-25T08:00Z") from None
    elif not isinstance(value, datetime):
        value = datetime.combine(value, time())
    # An offset can carry it over the edge, and what is stored in UTC must read again.
    if value.year not in _YEARS or (value.tzinfo and value.utctimetuple().tm_year not in _YEARS):
        raise ValueError(f"must be in a year between {FIRST_YEAR} and {LAST_YEAR}")
    return value


def parse(value: str | date | datetime, zone: str | None = None) -> int:
    """Seconds since 1970. Without an offset the time is local to `zone`, or else UTC."""
    moment = read(value)
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=ZoneInfo(zone) if zone else UTC)
    return int(moment.timestamp())
