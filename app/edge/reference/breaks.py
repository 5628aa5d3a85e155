"""Finds the changes between two OpenAPI documents that would break a client of the older one.

A request's schema may only come to allow more, and an answer's only less. Fields, statuses and
enumerated values may be added to an answer, since clients are told to expect that.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf
from typing import Any

Json = dict[str, Any]

_LOWER = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
_UPPER = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")
_EXACT = ("pattern", "format", "multipleOf", "uniqueItems")


def breaking_changes(released: Json, current: Json) -> list[str]:
    """One line for each, naming the route and the field."""
    found = []
    for path, operations in released["paths"].items():
        for method, old in operations.items():
            new = current["paths"].get(path, {}).get(method)
            changes = _operation(released, current, old, new) if new else ["the route is removed"]
            found += [f"{method.upper()} {path}: {change}" for change in changes]
    return found


def _operation(released: Json, current: Json, old: Json, new: Json) -> Iterator[str]:
    asking, answering = _Comparison(released, current, True), _Comparison(released, current, False)
    if new.get("security") and not old.get("security"):
        yield "it now needs a key"
    if old.get("operationId") != new.get("operationId"):
        yield "its operationId is changed, which names it in generated clients"
    before, after = _parameters(old), _parameters(new)
    for name in sorted(before.keys() | after.keys()):
        if name not in after:
            yield f"{name} is removed"
        elif after[name].get("required") and not before.get(name, {}).get("required"):
            yield f"{name} is newly required"
        elif name in before:
            yield from asking.schemas(before[name]["schema"], after[name]["schema"], name)
    old_body, new_body = old.get("requestBody", {}), new.get("requestBody", {})
    if new_body.get("required") and not old_body.get("required"):
        yield "the body is newly required"
    yield from asking.contents(old_body, new_body, "body")
    for status, answer in old["responses"].items():
        if status in new["responses"]:
            yield from answering.contents(answer, new["responses"][status], f"answer {status}")
        elif status.startswith("2"):
            yield f"answer {status} is removed"


def _parameters(operation: Json) -> dict[str, Json]:
    return {f"{each['in']} parameter {each['name']}": each for each in operation.get("parameters", ())}


@dataclass
class _Comparison:
    released: Json
    current: Json
    is_request: bool
    entered: set[tuple[int, int]] = field(default_factory=set)  # a schema may contain itself

    def contents(self, old: Json, new: Json, place: str) -> Iterator[str]:
        for media_type, content in old.get("content", {}).items():
            if (now := new.get("content", {}).get(media_type)) is None:
                yield f"{place} as {media_type} is removed"
            else:
                yield from self.schemas(content.get("schema", {}), now.get("schema", {}), place)

    def schemas(self, old: Json, new: Json, place: str) -> Iterator[str]:
        """Whatever one side may send must fit one of the forms that the other side takes."""
        if (pair := (id(old), id(new))) in self.entered:
            return
        self.entered.add(pair)
        olds, news = _forms(self.released, old), _forms(self.current, new)
        if self.is_request and old.get("default") is not None and old["default"] != new.get("default"):
            yield f"{place} has another default"
        for sent in olds if self.is_request else news:
            taking = [form for form in (news if self.is_request else olds) if _takes(form, sent)]
            pairs = [(sent, form) if self.is_request else (form, sent) for form in taking]
            if pairs:
                yield from min((list(self._form(*each, place)) for each in pairs), key=len)
            else:
                verb = "no longer takes" if self.is_request else "may now be"
                yield f"{place} {verb} {sent.get('type', 'any type')}"
        self.entered.remove(pair)

    def _form(self, old: Json, new: Json, place: str) -> Iterator[str]:
        sent, taken = (old, new) if self.is_request else (new, old)
        for name in (*_LOWER, *_UPPER, *_EXACT):
            if name in taken and _is_tighter(name, taken[name], sent.get(name)):
                yield f"{place} has {name} {new.get(name)} in place of {old.get(name)}"
        if self.is_request and (allowed := _values(new)) is not None:
            if (before := _values(old)) is None:
                yield f"{place} now takes only {allowed}"
            yield from (
                f"{place} no longer takes {value!r}" for value in before or () if value not in allowed
            )
        if "items" in old:
            yield from self.schemas(old["items"], new.get("items", {}), f"{place}[]")
        yield from self._fields(old, new, place)

    def _fields(self, old: Json, new: Json, place: str) -> Iterator[str]:
        fields = new.get("properties", {})
        for name, schema in old.get("properties", {}).items():
            if name not in fields:
                yield f"{place}.{name} is removed"
                continue
            if (
                not self.is_request
                and name in old.get("required", ())
                and name not in new.get("required", ())
            ):
                yield f"{place}.{name} may now be missing"
            yield from self.schemas(schema, fields[name], f"{place}.{name}")
        old_others, new_others = _other_fields(old), _other_fields(new)
        if self.is_request:
            for name in new.get("required", ()):
                if name not in old.get("required", ()):
                    yield f"{place}.{name} is newly required"
            if new_others is False and old_others is not False:
                yield f"{place} no longer takes other fields"
        if False not in (old_others, new_others) and (old_others, new_others) != (True, True):
            before: Json = {} if old_others is True else old_others
            after: Json = {} if new_others is True else new_others
            yield from self.schemas(before, after, f"{place}.*")


def _forms(document: Json, schema: Json) -> list[Json]:
    """A schema's alternatives, with references followed and one type each."""
    if "$ref" in schema:
        return _forms(document, document["components"]["schemas"][schema["$ref"].rpartition("/")[2]])
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        return [form for choice in choices for form in _forms(document, choice)]
    if isinstance(schema.get("type"), list):
        return [{**schema, "type": kind} for kind in schema["type"]]
    return [schema]


def _other_fields(schema: Json) -> Any:
    """The schema of a map's values, or whether an object may have fields that it does not list."""
    return next(iter(schema.get("patternProperties", {}).values()), schema.get("additionalProperties", True))


def _takes(form: Json, sent: Json) -> bool:
    kinds = form.get("type"), sent.get("type")
    return kinds[0] in (None, kinds[1]) or kinds == ("number", "integer")


def _is_tighter(name: str, bound: Any, other: Any) -> bool:
    if name in _EXACT:
        return bool(bound != other)
    sign = 1 if name in _LOWER else -1
    return bool(sign * bound > (-inf if other is None else sign * other))


def _values(schema: Json) -> list[Any] | None:
    return [schema["const"]] if "const" in schema else schema.get("enum")
