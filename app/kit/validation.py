"""Faults of a request's fields, in the words of the trade."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from app.kit.problems import FOR_SUPPORT, Problem
from app.kit.schemas import MAX_ERRORS, PRINTABLE, WITHOUT_NUL
from engine.base.words import capital, counted, figure, listed, spoken

Path = Sequence[str | int]

# Other fields are called by their own names, with spaces.
_LABELS = {
    "all_or_nothing": "choice of all or nothing",
    "allow_substitutes": "choice of substitutes",
    "arrive_by": "latest arrival",
    "arrived": "ship's arrival",
    "at": "time",
    "containers": "number of containers",
    "counted_at": "time of the count",
    "days": "number of days",
    "empty": "number of empties",
    "empty_at": "time at which the boxes are empty",
    "equipment": "equipment type",
    "free_teu": "free space",
    "free_tonnes": "free weight",
    "from": "start of the period",
    "horizon_weeks": "horizon",
    "hours": "delay",
    "itinerary": "sailing",
    "late_days": "lateness",
    "max_change": "largest change",
    "max_delay_days": "longest delay",
    "min_fill": "lowest fill",
    "minimum_teu": "minimum quantity",
    "non_operating": "choice of a non-operating reefer",
    "now": "time",
    "plugs": "number of plugs",
    "ready": "ready date",
    "recover_hours": "time made up at each call",
    "release_hours": "release time",
    "replan_days": "time between plans",
    "seeds": "number of runs",
    "shipper_owned": "choice of the shipper's own boxes",
    "teu": "number of TEU",
    "through": "last call",
    "to": "end of the period",
    "tonnes": "weight",
    "until": "last date",
    "valid_from": "start date",
    "weeks": "number of weeks",
    "weight_t": "weight",
}
_ITEMS = {
    **dict.fromkeys(("upsert", "replace", "delete", "items"), "row"),
    **{"cargo": "cargo line", "planned": "planned item", "classes": "class"},
    **{"policies": "policy", "commodities": "commodity"},
}
_UNITS = {"t": "t", "tonnes": "t", "teu": "TEU", "hours": "hour", "days": "day", "weeks": "week"}
_BOUNDS = {
    "greater_than": ("gt", "above"),
    "greater_than_equal": ("ge", "at least"),
    "less_than": ("lt", "below"),
    "less_than_equal": ("le", "at most"),
    "multiple_of": ("multiple_of", "a multiple of"),
}
_KINDS = {  # by the first word of pydantic's name for the fault
    "int": "a whole number",
    "float": "a number",
    "finite": "a finite number",
    "string": "text",
    "bool": "true or false",
    "list": "a list",
    "tuple": "a list",
    "dict": "a set of named values",
    "model": "a set of named values",
}
_PATTERNS = {
    **dict.fromkeys((PRINTABLE, WITHOUT_NUL), "must hold no control characters"),
    "^[A-Z]{3}$": "must be three capital letters, such as USD",
}
_MENDS = {"missing": "Fill it in.", "extra_forbidden": "Remove it, or check its spelling."}
_BRANCH = re.compile(r"int|float|str|bool|constrained-.*|.*\[.*")  # pydantic's tag for a part of a union
_QUOTED = re.compile(r"""((?<!\w)'[^']*'|"[^"]*")""")
_MODEL_WORDS = {
    "Input should": "must",
    "greater than or equal to": "at least",
    "less than or equal to": "at most",
    "a valid integer": "a whole number",
    "a valid string": "text",
    "a valid ": "a ",
    " after validation": "",
    "`": "",
    "_": " ",
}


def invalid(errors: Sequence[Mapping[str, Any]]) -> Problem:
    """One problem for pydantic's errors. It repeats no input, which may be huge or NaN."""
    faults = [_fault(error) for error in errors[:MAX_ERRORS]]
    first = faults[0]
    place = f"`{first['field']}`" if first["field"] else "The body"
    hint = f"{place}: {_message(errors[0]).rstrip('.')}. /docs gives each field's type and range."
    return Problem(
        422, "invalid_request", first["detail"], first["field"], first["mend"], hint, errors=faults
    )


def place_of(field: str) -> str:
    """A dotted field in words: `cargo.0.weight_t` gives "Cargo line 1, weight"."""
    return capital(", ".join(_named([int(part) if part.isdecimal() else part for part in field.split(".")])))


def model_fault(field: str | None, detail: str) -> str:
    """What a model says of its input, which is written for whoever writes its JSON, as a sentence."""
    parts = _QUOTED.split(detail)
    for old, new in _MODEL_WORDS.items():
        parts[::2] = [part.replace(old, new) for part in parts[::2]]  # the others are the user's own names
    text = "".join(parts).rstrip(".")
    if not field:
        return f"{capital(text)}."
    return f"{place_of(field)}{'' if text.startswith('is ') else ':'} {text}."


def _fault(error: Mapping[str, Any]) -> dict[str, Any]:
    path = [part if isinstance(part, int) else str(part)[:100] for part in error["loc"]]
    if path and path[0] in ("body", "query", "path", "header"):
        del path[0]
    field = ".".join(map(str, path)) or None
    mend = _MENDS.get(error["type"], "Correct it, and try again.")
    is_whole = field is None and error["type"] != "value_error"
    return {"field": field, "detail": f"{_sentence(path, error)}.", "mend": FOR_SUPPORT if is_whole else mend}


def _sentence(path: Path, error: Mapping[str, Any]) -> str:
    if error["type"] == "extra_forbidden":
        return _within(_named(path[:-1]), f"there is no field {path[-1]!r}")
    path = [part for part in path if isinstance(part, int) or not _BRANCH.fullmatch(part)]
    names, text = _named(path), _predicate(error, str(path[-1]) if path else "")
    if error["type"] == "value_error" and not text.startswith("must "):
        return _within(names, text)
    if not names:
        return f"The request {text}"
    return _within(names[:-1], f"{'' if isinstance(path[-1], int) else 'the '}{names[-1]} {text}")


def _within(names: Sequence[str], clause: str) -> str:
    return capital(f"{', '.join(names)}: {clause}" if names else clause)


def _named(path: Path) -> list[str]:
    names: list[str] = []
    for before, part in zip((None, *path), path, strict=False):
        if isinstance(part, str):
            names.append(label(part))
        elif isinstance(before, str):
            names[-1] = f"{_item(before)} {part + 1}"
        else:
            names.append(f"item {part + 1}")
    return names


def label(name: str) -> str:
    """What the trade calls a field."""
    return _LABELS.get(name) or spoken(re.sub(r"(?<=[a-z])[A-Z]", lambda cap: f" {cap[0].lower()}", name))


def _item(name: str) -> str:
    return _ITEMS.get(name) or label(name).removesuffix("s")


def _predicate(error: Mapping[str, Any], name: str) -> str:
    kind, context = error["type"], error.get("ctx", {})
    if kind in _BOUNDS:
        key, relation = _BOUNDS[kind]
        return f"must be {relation} {_amount(context[key], name)}"
    match kind:
        case "missing":
            return "is missing"
        case "value_error":
            return _message(error).rstrip(".")
        case "string_too_short" if context["min_length"] == 1:
            return "must not be blank"
        case "string_too_short":
            return f"must have at least {counted(context['min_length'], 'character')}"
        case "string_too_long":
            return f"must have at most {counted(context['max_length'], 'character')}"
        case "too_short":
            return f"must have at least {counted(context['min_length'], _item(name).split(' ')[-1])}"
        case "too_long":
            return f"must have at most {counted(context['max_length'], _item(name).split(' ')[-1])}"
        case "string_pattern_mismatch":
            return _PATTERNS.get(context["pattern"], "has a character or a form that is not allowed")
        case "literal_error" | "enum":
            expected = context["expected"]  # codes that are not plain words keep their quotes
            choices = re.split(", | or ", expected if "_" in expected else expected.replace("'", ""))
            return f"must be {listed(choices, 'or')}"
    wanted = _KINDS.get(kind.partition("_")[0])
    return f"must be {wanted}" if wanted else "is not valid"


def _amount(bound: float, name: str) -> str:
    unit = None if label(name).startswith("number of") else _UNITS.get(name.rpartition("_")[2])
    if unit in ("hour", "day", "week"):
        return counted(bound, unit)
    return f"{figure(bound)} {unit}" if unit else figure(bound)


def _message(error: Mapping[str, Any]) -> str:
    return str(error["msg"]).removeprefix("Value error, ")
