"""The dashboard's menu, and the API's figures as a screen must write them."""

from datetime import datetime
from decimal import ROUND_HALF_UP, Context, Decimal

MENU = {
    "Overview": ("Overview",),
    "Sales": ("Booking desk", "Bookings", "Quotes", "Referrals"),
    "Trade": ("Sailings", "Disruptions", "Contracts", "Tariffs", "Market"),
    "Equipment": ("Empties", "Supply"),
    "Planning": ("Plans", "Scenarios", "Policies", "Replays", "Results"),
    "Data": ("Tables", "Load files"),
}


def number(value, places=0, symbol=""):
    rounded = Decimal(str(value)).quantize(Decimal(10) ** -places, ROUND_HALF_UP)
    return f"{chr(0x2212) if rounded < 0 else ''}{symbol}{abs(rounded):,}"


def money(amount, places=0):
    return number(amount, places, "$")


def compact_money(amount):
    """To three figures, as in $1.25M."""
    rounded = Context(3, ROUND_HALF_UP).create_decimal(str(abs(amount)))
    power = min(max(rounded.adjusted(), 0) // 3, 3)
    digits = f"{rounded.scaleb(-3 * power).normalize():f}"
    return f"{chr(0x2212) if amount < 0 else ''}${digits}{('', 'K', 'M', 'B')[power]}"


def percent(share, places=0):
    return number(Decimal(str(share)) * 100, places) + "%"


def day(time):
    moment = datetime.fromisoformat(time)
    return f"{moment.day} {moment:%b}"


def signed(value, write=money):
    return ("+" if value > 0 and write(value) != write(0) else "") + write(value)
