"""Dates and times as people spell them. The column, not the cell, settles what 03/04/2027 means."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo

from app.workbook.faults import CellError, show
from app.workbook.numbers import MOST_REMEMBERED
from app.workbook.spec import Column

Moment = date | datetime  # a date alone stands for the whole day

_FIRST_YEAR, _LAST_YEAR = 1990, 2199
_MEND = "Write it as 2027-01-25, 2027-01-25 14:30 (local time) or 2027-01-25T14:30Z."
# Customers also book in the hour that the clocks repeat, and an hour either way changes no forecast.
_ROUGH_TIMES = ("requested", "cancelled")
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)?", re.ASCII)
_CLOCK = re.compile(
    r"[t ,]+(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?(?:([ap])\.?m\.?)? ?"
    r"(z|utc|gmt|lt)? ?(?:([+-])(\d\d?):?([0-5]\d)?)?$",
    re.ASCII,
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_EAST_ASIAN = (
    (re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일号]"), r"\1-\2-\3 "),
    (re.compile(r"\([月火水木金土日월화수목금토일]\)|(?:星期|周|週)[一二三四五六日天]|.(?:曜日|요일)"), " "),
    (re.compile(r"(\d\d?) ?[时時点시] ?(\d\d) ?[分분](?: ?\d\d? ?[秒초])?"), r"\1:\2"),
    (re.compile(r"(?:上午|午前|오전) ?([\d:]+)"), r" \1 am"),
    (re.compile(r"(?:下午|午後|오후) ?([\d:]+)"), r" \1 pm"),
    (re.compile(r"(?<=\d{4}) ?\u0433\.?"), " "),  # and the Russian mark of a year
)
_SERIAL = re.compile(r"[3-7]\d{4}(?:[.,]\d+)?", re.ASCII)
_ISO_DAY = re.compile(r"\d{8}|\d{4}-?w\d\d(?:-?\d)?", re.ASCII)
_DAY = re.compile(r"(\d{1,4}|[a-z]+)[-/., ]*((?<!\d)\d{1,2}|[a-z]+)[-/., ]*((?<!\d)\d{1,4})\.?", re.ASCII)


class NumberFrom1904(float):
    """A plain number in a workbook whose days count from 1904. As a date it is four years later."""


def _year(text: str) -> int:
    # The narrow window for two digits is what tells 27/01/04 from 04/01/27.
    if len(text) == 4 or (len(text) == 2 and 15 <= int(text) <= 69):
        return int(text) + (2000 if len(text) == 2 else 0)
    raise ValueError(text)


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    (number,) = (i for i, name in enumerate(_MONTHS, 1) if len(text) >= 3 and name.startswith(text))
    return number


def _days(text: str) -> dict[str, date]:
    """The day that the text names under each order of its fields that can read it."""
    if _ISO_DAY.fullmatch(text):
        return {"": date.fromisoformat(text.upper())}
    found = _DAY.fullmatch(re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    days = {}
    for order in ("dmy", "mdy", "ymd") if found else ():
        assert found
        fields = dict(zip(order, found.groups(), strict=True))
        with suppress(ValueError):
            days[order] = date(_year(fields["y"]), _month(fields["m"]), int(fields["d"]))
    # A full year in front, or a month by name, says nothing of how the column writes 03/04.
    if found and (len(found[1]) == 4 or not (found[1] + found[2]).isdigit()) and days:
        return {"": next(iter(days.values()))}
    return days


def _clock(found: re.Match[str]) -> tuple[timedelta, tzinfo | None]:
    hour, minute, second, half, zone, sign, zone_hours, zone_minutes = found.groups()
    if half and not 1 <= int(hour) <= 12:
        raise ValueError(hour)
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    since_midnight = timedelta(hours=hours, minutes=int(minute), seconds=int(second or 0))
    if since_midnight > timedelta(days=1) or int(minute) > 59 or int(second or 0) > 59:
        raise ValueError(hour)
    if sign:
        offset = timedelta(hours=int(zone_hours), minutes=int(zone_minutes or 0))
        return since_midnight, timezone(-offset if sign == "-" else offset)
    return since_midnight, UTC if zone in ("z", "utc", "gmt") else None


def _from_serial(days: float) -> Moment:
    day = date(1899, 12, 30) + timedelta(days=int(days))  # Excel's day 0, for dates after February 1900
    # To the minute: a serial saved as text keeps too few digits for seconds.
    return datetime.combine(day, time()) + timedelta(minutes=round(days % 1 * 1440)) if days % 1 else day


def _readings(text: str) -> dict[str, Moment]:
    try:
        if len(text) > 60:
            return {}
        if _ISO.fullmatch(text) and text[11:13] != "24":
            return {"": datetime.fromisoformat(text)}
        if _SERIAL.fullmatch(text):
            return {"": _from_serial(float(text.replace(",", ".")))}
        for pattern, western in () if text.isascii() else _EAST_ASIAN:
            text = pattern.sub(western, text)
        text = _WEEKDAY.sub("", " ".join(text.lower().split()))
        if not (found := _CLOCK.search(text)):
            return dict(_days(text))
        since_midnight, zone = _clock(found)
        days = _days(text[: found.start()])
        return {order: datetime.combine(day, time(), zone) + since_midnight for order, day in days.items()}
    except (ValueError, OverflowError):
        return {}


class DateReader:
    """Reads the cells of one column."""

    def __init__(self, texts: Iterable[str]) -> None:
        self._readings: dict[str, dict[str, Moment]] = {}
        self._orders = {"dmy", "mdy", "ymd"}
        for text in texts:
            readings = _readings(text)
            if len(self._readings) < MOST_REMEMBERED:
                self._readings[text] = readings
            if readings and "" not in readings:
                self._orders &= readings.keys()

    def __call__(self, cell: object) -> Moment:
        moment = cell if isinstance(cell, date) else self._moment(cell)
        if not _FIRST_YEAR <= moment.year <= _LAST_YEAR:
            detail = f"{show(cell)} is not between the years {_FIRST_YEAR} and {_LAST_YEAR}."
            raise CellError("out_of_range", detail, "Correct the year; for no end, leave the cell blank.")
        return moment

    def _moment(self, cell: object) -> Moment:
        if isinstance(cell, NumberFrom1904) and cell < 100_000:
            cell += 1462
        if isinstance(cell, float) and cell.is_integer():
            cell = int(cell)
        readings = self._readings.get(text := str(cell)) or _readings(text)
        moments = {readings[order] for order in self._orders & readings.keys()} or set(readings.values())
        if len(moments) == 1:
            return moments.pop()
        if not moments:
            raise CellError("not_a_time", f"{show(cell)} is not a date or time.", _MEND)
        choices = " or ".join(f"{moment.day} {moment:%B %Y}" for moment in sorted(moments))
        detail = f"{show(cell)} could be {choices}; its column does not settle it."
        raise CellError("ambiguous_date", detail, _MEND)


def read_clock(cell: object) -> str:
    """A time of day as HH:MM. A spreadsheet keeps one as a share of a day, and 24:00 is the day's end."""
    text = " ".join(str(cell).lower().split())
    if isinstance(cell, NumberFrom1904):
        text = text.removesuffix(".0")
    if isinstance(cell, timedelta):
        since_midnight = cell
    elif cell == "PT24H00M00S":  # as an ods file has it
        since_midnight = timedelta(days=1)
    elif isinstance(cell, datetime) and cell.year <= 1904:  # a time of day on the spreadsheet's day 0 or 1
        since_midnight = cell - datetime.combine(cell, time()) or timedelta(
            days=cell.year == 1900 or cell.day == 2
        )
    elif re.fullmatch(r"0|0?[.,]\d{1,20}", text, re.ASCII) and not re.fullmatch(r"0[.,][1-5]0", text):
        since_midnight = timedelta(days=float(text.replace(",", ".")))
    else:
        since_midnight = timedelta(-1)
        found = _CLOCK.fullmatch(" " + re.sub(r"^(\d\d?)[.h]?(\d\d)$", r"\1:\2", text))
        with suppress(ValueError):
            if found and (read := _clock(found))[1] is None:
                since_midnight = read[0]
    if not timedelta() <= since_midnight <= timedelta(days=1):
        raise CellError(
            "not_a_time", f"{show(cell)} is not a time of day.", "Write it as 06:30, in local time."
        )
    return "{:02}:{:02}".format(*divmod(round(since_midnight / timedelta(minutes=1)), 60))


def seconds_in(column: Column, moment: Moment, zone: tzinfo) -> int:
    if column.name in _ROUGH_TIMES and isinstance(moment, datetime) and not moment.tzinfo:
        moment = moment.replace(tzinfo=zone)
    return to_seconds(moment, zone, end_of_day=column.kind == "until")


def to_seconds(moment: Moment, zone: tzinfo, end_of_day: bool = False) -> int:
    """Fix a moment in time. A local time that the clocks skip or repeat is refused."""
    if not isinstance(moment, datetime):
        return int(datetime.combine(moment + timedelta(days=end_of_day), time(), zone).timestamp())
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=zone)
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            detail = f"The clocks of {zone} skip or repeat {moment:%Y-%m-%d %H:%M}."
            mend = f"Add the offset, as in {moment.isoformat(timespec='minutes')}."
            raise CellError("ambiguous_time", detail, mend)
    return round(moment.timestamp())
