"""What can reach a screen is written for a trade or equipment manager."""

from pathlib import Path

import pytest

from engine.base import words
from tests.support.messages import faults, messages

ROOT = Path(__file__).parents[1]
# These speak only to whoever runs a command, or writes a program or a model's problem.
NOT_ON_SCREENS = (
    *("app/cli/", "app/precompile.py", "app/openapi.py", "app/kit/settings.py", "app/kit/causes.py"),
    *(
        "app/core/keys/service.py",
        "app/core/jobs/policies.py",
        "app/workbook/output.py",
        "db/database.py",
        "db/folding.py",
    ),
    *(f"app/edge/{name}/" for name in ("archive", "audit", "backup", "dcsa", "demo", "metrics", "reference")),
    *("engine/base/", "engine/models/", "app/kit/validation.py"),  # the last rewords a model's faults
)


def test_no_message_in_the_source_is_written_for_a_programmer():
    found, count = [], 0
    for path in sorted(path for top in ("app", "db", "engine") for path in (ROOT / top).rglob("*.py")):
        name = path.relative_to(ROOT).as_posix()
        if name.startswith(NOT_ON_SCREENS) or "/migrations/" in name:
            continue
        for line, text in messages(path.read_text("utf-8")):
            count += 1
            found += [f"{name}:{line}: {', '.join(kinds)}: {text}" for kinds in [faults(text)] if kinds]
    assert count > 800
    assert not found, "Use engine.base.words, or move it to the problem's hint:\n" + "\n".join(found)


@pytest.mark.parametrize(
    "source",
    [
        'Problem(409, "c", "It is promised.", mend="Order others, or send ?confirm=true.")',
        'Problem(503, "c", "No plan.", None, "Make one with POST /v1/plans.")',
        'mend = "Read it again, and send its new ETag."',
        'detail = f"Correct cargo.{number}.rate first."',
        'detail = "Leave out all_or_nothing to order what fits."',
        'raise ValueError("a delay needs `hours`")',
        'detail = f"Give a {noun}."',
        'detail = "It is not a equipment type."',
        'detail = f"The quote has {len(cargo)} lines."',
        'detail = f"It left at {call.departure}."',
        'detail = f"It left at {iso(time)}."',
        'detail = f"It is refused ({decision.reason})."',
        'mend = "Run `headhaul plan`."',
    ],
)
def test_the_scan_finds_each_kind_of_fault(source):
    assert [text for _, text in messages(source) if faults(text)]


def test_the_scan_allows_hints_and_the_workbooks_names():
    source = (
        'Problem(409, "c", "Fill in `lease_cost` in the `locations` table.", None, None, "Use POST /v1/x.")'
    )
    assert [faults(text) for _, text in messages(source)] == [[]]


def test_articles_plurals_lists_and_times():
    nouns = ("equipment type", "location", "unit", "hour", "42G1", "L5G1", "8", "18", "180")
    assert [words.a(noun).split()[0] for noun in nouns] == ["an", "a", "a", "an", "a", "an", "an", "an", "a"]
    counts = ((1, "box"), (0, "box"), (1200, "class"), (2, "policy"), (1.5, "day"))
    assert [words.counted(*each) for each in counts] == [
        *("1 box", "0 boxes", "1,200 classes", "2 policies", "1.5 days")
    ]
    assert [words.listed("abc"[:n]) for n in range(4)] == ["", "a", "a and b", "a, b and c"]
    assert words.when(86400 * 40 + 3660) == "10 Feb 1970 01:01 UTC"
