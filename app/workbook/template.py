"""An example workbook to overwrite with one's own data. The ports are real; all else is invented."""

from datetime import UTC, datetime, timedelta

from app.workbook.edits import draft_of_records
from app.workbook.merge import merge
from app.workbook.parse import Values
from engine.base.clock import week_of, week_start

_WEEKS = 16
_ROTATION = (("DEHAM", 0), ("SEGOT", 2), ("DKAAR", 4))  # each with its day of the week


def example(now: int) -> dict[str, list[Values]]:
    """One ship with its calls listed and one with a pro forma, from the Monday after `now`."""
    monday = datetime.fromtimestamp(week_start(week_of(now) + 1), UTC).date()

    def day(number: int) -> str:
        return str(monday + timedelta(days=number))

    terms = {"empty_handling_cost": 50, "holding_cost": 2, "lease_cost": 400, "turn_days": 5}
    places = _rows(
        "code name latitude longitude timezone handling_cost",
        ("DEHAM", "Hamburg", 53.53, 9.94, "Europe/Berlin", 160),
        ("SEGOT", "Gothenburg", 57.69, 11.85, "Europe/Stockholm", 140),
        ("DKAAR", "Aarhus", 56.15, 10.24, "Europe/Copenhagen", 130),
    )
    calls = [
        (
            "Aurora",
            port,
            f"{day(7 * week + weekday)} 07:00",
            f"{day(7 * week + weekday)} 19:00",
            f"V{week + 1}",
        )
        for week in range(_WEEKS)
        for port, weekday in _ROTATION
    ]
    tables = {
        "locations": [{**place, **terms} for place in places],
        "vessels": _rows("vessel teu tonnes plugs", ("Aurora", 400, 4800, 40), ("Birka", 60, 700, 0)),
        "schedule": _rows("vessel location arrival departure voyage", *calls),
        "rotations": _rows(
            "service day location arrival departure vessels first_date weeks_ahead",
            ("SHUTTLE", 1, "DEHAM", "08:00", "18:00", "Birka", day(0), _WEEKS),
            ("SHUTTLE", 3, "DKAAR", "08:00", "18:00", None, None, None),
        ),
        "classes": _rows(
            "class lead_days cancel_share order_size roll_cost",
            ("standard", 7, 0.1, 2, 300),
            ("saver", 14, 0.2, 4, 200),
        ),
        "demand": _rows(
            "origin destination equipment class containers rate weight_t",
            ("DEHAM", "SEGOT", "42G1", "standard", 90, 950, 14),
            ("DEHAM", "SEGOT", "42G1", "saver", 100, 700, 14),
            ("DEHAM", "DKAAR", "42G1", "standard", 70, 880, 14),
            ("SEGOT", "DEHAM", "42G1", "standard", 100, 560, 22),
            ("DKAAR", "DEHAM", "42G1", "standard", 40, 520, 18),
        ),
        "stock": _rows("location equipment empty", *((port, "42G1", 400) for port, _ in _ROTATION)),
        "tariff": _rows(
            "origin destination equipment class valid_from rate",
            ("DEHAM", "SEGOT", "42G1", "standard", day(28), 990),
        ),
        "charges": _rows(
            "charge origin destination valid_from amount currency",
            ("THC", "SEGOT", "DEHAM", day(28), 900, "SEK"),
        ),
        "currencies": _rows("currency date rate", ("SEK", day(-28), 0.1)),
        "equipment": _rows("code teu tare_t payload_t", ("22U1", 1, 2.4, 28)),
        "groups": _rows("group member", ("Scandinavia", "SEGOT"), ("Scandinavia", "DKAAR")),
        "costs": _rows("location equipment handling_cost", ("Scandinavia", "45R1", 230)),
        "substitutes": _rows("equipment substitute cost", ("42G1", "45G1", 20)),
        "hauls": _rows("origin destination days cost weekly_limit", ("DKAAR", "DEHAM", 1, 320, 20)),
        "market": _rows("date index", (day(-21), 1000), (day(-14), 1000)),
        "exclusions": _rows("exclusion reference", ("a trial booking", "TEST-1")),
        "accounts": _rows("account max_discount max_share", ("*", 0.1, 0.25)),
        "bookings": _rows(
            "reference equipment origin destination containers rate vessel departure",
            ("EXAMPLE-1", "42G1", "DEHAM", "SEGOT", 3, 950, "Aurora", f"{day(7)} 19:00"),
        ),
        "empty_moves": _rows(
            "reference equipment origin destination containers vessel departure",
            ("EXAMPLE-2", "42G1", "DEHAM", "SEGOT", 2, "Aurora", f"{day(7)} 19:00"),
        ),
        "history": _rows(
            "requested ready origin destination equipment containers outcome",
            (day(-28), day(-21), "DEHAM", "SEGOT", "42G1", 2, "accepted"),
        ),
    }
    checked, _ = merge(draft_of_records(tables), {}, now)
    # Left filled, these would outlive the edits to their rows.
    checked["schedule"] = [{**row, "call": None} for row in checked["schedule"] if not row["service"]]
    checked["rotations"] = [{**row, "filled_to": None} for row in checked["rotations"]]
    checked["stock"] = [{**row, "counted_at": None} for row in checked["stock"]]
    return checked


def _rows(columns: str, *rows: tuple[object, ...]) -> list[Values]:
    return [dict(zip(columns.split(), row, strict=True)) for row in rows]
