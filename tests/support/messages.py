"""Finds the messages in the source, and what in one is written for a programmer."""

import ast
import re

from app.workbook.spec import TABLES

COLUMNS = {name for table in TABLES.values() for name in table.by_name}
# In backticks, a plain word such as `rate` could as well be a field of a request.
WORKBOOK_NAMES = {*TABLES, *(name for name in COLUMNS if "_" in name)}
NOT_SHOWN = {"description", "help", "summary", "examples", "hint", "json_schema_extra", "occasion"}
BUGS = {"TypeError", "RuntimeError", "AttributeError", "AssertionError"}
COUNTED = (
    "containers|boxes|rows|lines|cells|columns|bookings|orders|calls|legs|lanes|weeks|days|items|parts|"
    "requests|faults|characters|plugs|moves|quotes|contracts|tables|files"
)
FAULTS = {
    "a route": r"/v1|/docs|\b(?:GET|POST|PUT|PATCH|DELETE)\b|\?\w+=|\bcurl\b"
    r"|\b[Pp]ut (?:it|the policy) again",
    "a header": r"ETag|If-Match|Idempotency|Retry-After|Content-Type|Authorization|Bearer|application/json",
    "a command or setting": r"\bheadhaul [a-z]|HEADHAUL_|(?<![\w-])--[a-z]",
    "pydantic's words": r"Field required|Input should|Extra inputs|Value error",
    "a dotted field": r"\b[a-z_]+\.(?:\d+|\{[^}]*\})(?:\.[a-z_]+|`)",
    "an article before a value": r"\b[Aa]n? \{(?![A-Z_]+\})",
    "a wrong article": r"\b[Aa] (?!us|uni|one|eu)[aeiou]\w|\b[Aa]n (?!hour)[b-df-hj-np-tv-z][a-z]"
    r"|\ban equipment\b(?! type| code)",
    "a plural made by hand": r"\(s\)|'s' (?:\*|if)|"
    rf"\{{(?![A-Z_]+\b)(?![^{{}}]*equipment)[^{{}}]*\}} (?:cargo )?(?:{COUNTED})\b",
    "a machine's time": r"\{(?:times\.)?iso\(|\{(?:[\w.]+\.)?(?:now|departure|arrival|ready|\w+_at)\}",
    "a reason's code": r"\{[\w.]*reason\}",
}


def faults(text):
    """Of a message, or of its source with the values in braces."""
    found = [name for name, pattern in FAULTS.items() if re.search(pattern, text)]
    words = re.sub(r"(?<!\w)'[^' ]*'", "", re.sub(r"\{(?:[^{}]|\{[^{}]*\})*\}", "{}", text))
    raw = {*re.findall(r"`([^`{]*)`", words), *re.findall(r"\b[a-z]+(?:_[a-z0-9]+)+\b", words)}
    return found + [f"the field {name}" for name in sorted(raw - WORKBOOK_NAMES)]


def messages(source):
    """Each text of several words, with its line, but for documentation, hints, logs and lists of names."""
    pending = [ast.parse(source)]
    while pending:
        node = pending.pop()
        if _is_unseen(node):
            continue
        if isinstance(node, ast.JoinedStr) or (
            isinstance(node, ast.Constant) and isinstance(node.value, str)
        ):
            pending += [
                part.value for part in getattr(node, "values", ()) if isinstance(part, ast.FormattedValue)
            ]
            text = "".join(map(_written, getattr(node, "values", [node])))
            if re.search(r"[a-z}`:] [a-zA-Z{`/]", text) and _is_prose(text):
                yield node.lineno, text
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("Problem"):
            pending += [*node.args[:5], *node.keywords]
        elif isinstance(node, ast.Dict):
            pairs = zip(node.keys, node.values, strict=True)
            pending += [value for key, value in pairs if getattr(key, "value", None) not in NOT_SHOWN]
        else:
            pending += ast.iter_child_nodes(node)


def _written(part):
    return part.value if isinstance(part, ast.Constant) else f"{{{ast.unparse(part.value)}}}"


def _is_prose(text):
    if re.search(r"\b(?:SELECT|UPDATE|INSERT|VALUES|PRAGMA|WHERE|CREATE|SET|NULL)\b", text):
        return False
    is_names = re.fullmatch(r"[a-z0-9_ ]+", text) and not re.search(
        r"\b(?:is|a|an|the|be|with|or|has)\b", text
    )
    return not is_names


def _is_unseen(node):
    match node:
        case ast.Expr(value=ast.Constant()) | ast.Assert():
            return True
        case ast.keyword(arg=name):
            return name in NOT_SHOWN
        case ast.Assign(targets=[ast.Name(id=name)]) | ast.FunctionDef(name=name):
            return "hint" in name.lower() or name.endswith("_DOC")
        case ast.Call(func=function):
            name = ast.unparse(function)
            return name.startswith(("log.", "re.", "WithJsonSchema")) or name in BUGS
    return False
