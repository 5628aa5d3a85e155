"""Articles, plurals, lists and times, as messages write them."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime

# strftime would follow the locale.
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
# By sound: "a unit", "an hour", "an 8", "an 18", and a code that is spelt out, as in "an L5G1".
_VOWEL_SOUND = re.compile(r"(?!uni|us[ae]|eu|one)[aeiou]|hour|8|1[18](?!\d)|[AEFHILMNORSX](?![a-z])")


def a(noun: str) -> str:
    """With its indefinite article. Equipment is not counted, so it gets none: say "equipment type"."""
    return f"{'an' if _VOWEL_SOUND.match(noun) else 'a'} {noun}"


def plural(noun: str) -> str:
    if re.search(r"[^aeiou]y$", noun):
        return f"{noun[:-1]}ies"
    return noun + ("es" if noun.endswith(("s", "x", "ch", "sh")) else "s")


def counted(count: float, noun: str) -> str:
    """Such as "1 box" and "1,200 boxes"."""
    return f"{figure(count)} {noun if count == 1 else plural(noun)}"


def agreeing(count: float, one: str, many: str) -> str:
    """The form of a verb that goes with a count."""
    return one if count == 1 else many


def figure(number: float) -> str:
    return f"{number:,.15g}"


def listed(items: Iterable[str], last: str = "and") -> str:
    *rest, final = list(items) or [""]
    return f"{', '.join(rest)} {last} {final}" if rest else final


def capital(text: str) -> str:
    """Unlike `str.capitalize`, it leaves codes as they are."""
    return text[:1].upper() + text[1:]


def spoken(code: str) -> str:
    """A status or a kind, such as `no_show`, in words."""
    return code.replace("_", " ")


def day(seconds: float) -> str:
    """In UTC, as the dashboard shows it."""
    time = datetime.fromtimestamp(seconds, UTC)
    return f"{time.day} {_MONTHS[time.month - 1]} {time.year}"


def when(seconds: float) -> str:
    return f"{day(seconds)} {datetime.fromtimestamp(seconds, UTC):%H:%M} UTC"
