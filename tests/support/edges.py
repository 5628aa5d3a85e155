"""Variants of a good request, each with one field at an edge of what its JSON schema allows."""

from tests.support.api import at

# A schema calls each of these a string, and a generator would never hit on one.
TIMES = [at(-1), "1971-01-01T00:00+14:00", "2199-12-31T23:59-12:00"]
TEXTS = ["\ud800", "\x00", "VNSGN", "45R1"]


def edges(schema):
    if "enum" in schema:
        return schema["enum"]
    match schema.get("type"):
        case "integer":
            return [int(schema.get("minimum", -(2**63) - 1)), int(schema.get("maximum", 2**63))]
        case "number":
            return [schema.get("minimum", -1e308), 1e-300, schema.get("maximum", 1e308)]
        case "string":
            return [*TEXTS, "9" * schema.get("maxLength", 300), *([] if "pattern" in schema else TIMES)]
        case "boolean":
            return [True, False]
        case "null":
            return [None]
    return []


def variants(document, schema, good, depth=0):
    """Yields the whole value, once for each change."""
    if "$ref" in schema:
        schema = document["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
    for choice in schema.get("anyOf", ()):
        yield from variants(document, choice, good, depth)
    if schema.get("type") == "array":
        yield []
        first = good[0] if good else None
        for item in variants(document, schema.get("items", {}), first, depth):
            yield [item]
    # An object that the good request lacks is entered one level deep, as its required fields are unknown.
    if "properties" in schema and (good is not None or depth == 0):
        for name, field in schema["properties"].items():
            for value in variants(document, field, (good or {}).get(name), depth + (good is None)):
                yield {**(good or {}), name: value}
    yield from edges(schema)
