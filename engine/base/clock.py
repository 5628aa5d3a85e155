"""Time, in seconds since 1970 UTC."""

HOUR = 3600
DAY = 24 * HOUR
WEEK = 7 * DAY
NEVER = 2**40  # later than any time that is accepted


def week_of(time: int) -> int:
    """Number the week, Monday to Sunday in UTC, that holds a time."""
    return (time + 3 * DAY) // WEEK  # 1970 began on a Thursday


def week_start(week: int) -> int:
    return week * WEEK - 3 * DAY
