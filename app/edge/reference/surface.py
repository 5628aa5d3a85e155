"""Describes the public surface beside the API: the command line, settings, workbook and `engine.__all__`.

The description is flat. It maps the name of each part to its facts, and `A > B` is a part of `A`.
"""

import argparse
import inspect
from collections.abc import Callable, Iterable, Iterator
from dataclasses import fields, is_dataclass
from types import ModuleType
from typing import Any

from pydantic_core import to_jsonable_python
from pydantic_settings import BaseSettings

from app.workbook.spec import Table

Facts = dict[str, Any]
Surface = dict[str, Facts]
Parts = Iterator[tuple[str, Facts]]

WITHIN = " > "


def describe(
    parser: argparse.ArgumentParser,
    settings: type[BaseSettings],
    tables: Iterable[Table],
    package: ModuleType,
) -> Surface:
    parts = [*_command(parser.prog, parser), *_settings(settings), *_workbook(tables), *_package(package)]
    surface: Surface = to_jsonable_python(dict(parts), fallback=str)
    return surface


def _command(name: str, parser: argparse.ArgumentParser) -> Parts:
    """argparse has no public way to list a parser's arguments."""
    yield name, {}
    groups = parser._mutually_exclusive_groups
    positionals = [action for action in parser._actions if not action.option_strings]

    def labels(action: argparse.Action) -> list[str]:
        return list(action.option_strings) or [f"argument {positionals.index(action) + 1}"]

    for action in parser._actions:
        rivals = [each for group in groups if action in group._group_actions for each in group._group_actions]
        facts = {
            "required": action.required,
            "values": action.nargs,
            "type": getattr(action.type, "__name__", None),
            "default": action.default,
            "choices": None if action.choices is None else list(action.choices),
            "excludes": [label for rival in rivals if rival is not action for label in labels(rival)],
        }
        if isinstance(action, argparse._SubParsersAction):
            facts["choices"] = None  # each is a part of its own
            for word, command in action.choices.items():
                yield from _command(name + WITHIN + word, command)
        for label in labels(action):
            yield name + WITHIN + label, facts
    for number, group in enumerate((group for group in groups if group.required), 1):
        choices = [label for action in group._group_actions for label in labels(action)]
        yield f"{name}{WITHIN}alternatives {number}", {"required": True, "choices": choices}


def _settings(settings: type[BaseSettings]) -> Parts:
    schemas = settings.model_json_schema(by_alias=False)["properties"]
    for name, field in settings.model_fields.items():
        variable = field.validation_alias or (settings.model_config["env_prefix"] + name).upper()
        schema, required = schemas[name], field.is_required()
        forms = [form for form in schema.get("anyOf", [schema]) if form.get("type") != "null"]
        facts = {
            "required": required,
            "default": None if required else field.get_default(call_default_factory=True),
            "type": forms[0].get("type"),
            "choices": forms[0].get("enum"),
            "low": forms[0].get("minimum", forms[0].get("exclusiveMinimum")),
            "high": forms[0].get("maximum", forms[0].get("exclusiveMaximum")),
        }
        yield f"setting {variable}", facts


def _workbook(tables: Iterable[Table]) -> Parts:
    for table in tables:
        name = f"table {table.name}"
        yield name, {"required": table.required, "key": table.key}
        for column in table.columns:
            facts = {
                fact: getattr(column, fact) for fact in ("kind", "required", "low", "high", "max_length")
            }
            yield name + WITHIN + column.name, facts


def _package(package: ModuleType) -> Parts:
    for export in package.__all__:
        name, value = f"{package.__name__}.{export}", getattr(package, export)
        if inspect.isclass(value):
            yield from _class(name, value)
        elif callable(value):
            yield from _function(name, value)
        else:
            yield name, {}


def _class(name: str, cls: type) -> Parts:
    # Callers catch an error by a built-in base, such as ValueError.
    yield name, {"bases": [base.__name__ for base in cls.__mro__ if base.__module__ == "builtins"]}
    own = {member for base in cls.__mro__ if base.__module__ != "builtins" for member in vars(base)}
    own |= {field.name for field in fields(cls)} if is_dataclass(cls) else set()
    for member in sorted(each for each in own if each == "__init__" or not each.startswith("_")):
        value = getattr(cls, member, None)
        if inspect.isroutine(value):
            yield from _function(name + WITHIN + member, value)
        else:
            yield name + WITHIN + member, {}


def _function(name: str, function: Callable[..., Any]) -> Parts:
    yield name, {"kind": "function"}
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        has_default = parameter.default is not parameter.empty
        is_rest = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        facts: Facts = {"required": not (has_default or is_rest)}
        if has_default:
            facts["default"] = repr(parameter.default)
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            facts["position"] = position
        if parameter.kind in (parameter.KEYWORD_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            facts["by_keyword"] = True
        yield name + WITHIN + parameter.name, facts
