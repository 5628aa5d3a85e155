"""The dashboard's menu, and the API's figures as a screen must write them."""

from datetime import datetime
from decimal import ROUND_HALF_UP, Decimal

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


def percent(share, places=0):
    return number(Decimal(str(share)) * 100, places) + "%"


def day(time):
    moment = datetime.fromisoformat(time)
    return f"{moment.day} {moment:%b}"
