"""`expect`: a request goes through only on the terms that its caller was shown."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from app.kit import times
from app.kit.problems import Problem
from app.sales.orders.answers import Json
from app.sales.orders.schemas import Expectation
from engine.desk.floors import HALF_CENT

_NOUNS = {
    "reason": "the decision",
    "itinerary": "the sailing",
    "vessels": "the ship",
    "departure": "the departure",
    "arrival": "the arrival",
    "freight": "the freight",
    "charges": "the charges",
    "substitutes": "the boxes given",
    "contract": "the contract",
    "max_floor": "the floor",
}


def require_expected(expect: Expectation, answer: Json) -> None:
    """`answer` is a decision or a booking. An agent may see all that is compared, but for `max_floor`."""
    found = _terms(answer)
    changed = [
        {"field": name, "expected": expected, "found": found[name]}
        for name, expected in _given(expect)
        if not _agree(name, expected, found[name])
    ]
    if changed:
        *others, last = (_NOUNS[change["field"]] for change in changed)
        nouns = f"{', '.join(others)} and {last}" if others else last
        detail = f"The answer has changed since it was shown: {nouns}. Nothing was booked."
        mend = "Ask for a new decision, and book that if it suits."
        raise Problem(409, "answer_changed", detail, "expect", mend, changed=changed)


def _given(expect: Expectation) -> Iterator[tuple[str, Any]]:
    for name, value in expect.model_dump(exclude_unset=True, warnings=False).items():
        if name in ("departure", "arrival") and value is not None:
            yield name, times.iso(times.parse(getattr(expect, name)))
        else:
            yield name, value


def _terms(answer: Json) -> Json:
    sailing, charges = answer["itinerary"] or {}, Counter[str]()
    for item in answer.get("charges") or ():
        charges[item["charge"]] += item["billed"]
    return {
        "reason": answer["reason"],
        "itinerary": sailing.get("id"),
        "vessels": [ride["vessel"] for ride in sailing.get("rides", ())],
        "departure": sailing.get("departure"),
        "arrival": sailing.get("arrival"),
        "freight": answer["freight"],
        "charges": {name: round(billed, 4) for name, billed in charges.items()},
        "substitutes": answer.get("substitutes") or [],
        "contract": answer.get("contract"),
        "max_floor": (answer["economics"] or {}).get("floor"),
    }


def _agree(name: str, expected: Any, found: Any) -> bool:
    if name == "max_floor":
        return bool(expected is None or found is None or found < expected + HALF_CENT)
    if name == "freight":
        return _is_same_money(expected, found)
    if name == "charges":
        billed = expected or {}
        return all(_is_same_money(billed.get(each, 0), found.get(each, 0)) for each in {*billed, *found})
    if name == "substitutes":
        return _boxes(expected or []) == _boxes(found)
    return bool((expected or None) == (found or None))


def _is_same_money(one: float, other: float) -> bool:
    return abs(one - other) < HALF_CENT


def _boxes(substitutes: list[Json]) -> list[tuple[int, str, int]]:
    return sorted((box["line"], box["equipment"], box["containers"]) for box in substitutes)
