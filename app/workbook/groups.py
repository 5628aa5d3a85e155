"""The `groups` table: each group is a set of locations or of equipment types, under a name of its own."""

from collections.abc import Iterable, Mapping, Sequence

from app.workbook.codes import Codes
from app.workbook.faults import CellError, Findings, show, suggest
from app.workbook.parse import Row, Values, reject
from engine.carrier.scopes import Groups
from engine.carrier.tables import Member

GROUPED = ("locations", "equipment")  # the tables whose codes can be members
_PLURALS = {"locations": "locations", "equipment": "equipment types"}


def groups_of(rows: Iterable[Values]) -> Groups:
    return Groups(
        Member(row["group"], row["member"]) for row in rows if row.get("group") and row.get("member")
    )


def spell_members(rows: Sequence[Row], codes: Mapping[str, Codes], findings: Findings) -> None:
    names = {name.casefold() for row in rows if (name := row.values.get("group"))}
    for row in rows if all(table in codes for table in GROUPED) else ():
        if (member := row.values.get("member")) is None:
            continue
        if found := codes["locations"].find(member) or codes["equipment"].find(member):
            row.values["member"] = found
            continue
        if member.casefold() in names:
            detail, mend = f"{show(member)} is a group.", "List its members instead."
        else:
            detail = f"{show(member)} is neither a location nor an equipment type."
            hint = suggest(member, [code for table in GROUPED for code in codes[table].defined])
            mend = f"{hint}Correct it, or add it to the locations or equipment table."
        reject("groups", row, "member", CellError("unknown_member", detail, mend), findings)


def admit_groups(rows: Sequence[Row], codes: Mapping[str, Codes], findings: Findings) -> None:
    """Check the table as it would be stored, and let each group stand where its members can."""
    if not all(table in codes for table in GROUPED):
        return
    kinds: dict[str, list[str]] = {}
    for row in sorted(rows, key=lambda row: row.number is not None):
        if not (name := row.values.get("group")):
            continue
        if name not in kinds and any(codes[table].defines(name) for table in GROUPED):
            detail = f"{show(name)} is both a group and the code of a location or equipment type."
            findings.fault("groups", row.number, "group", "name_taken", detail, "Rename one of them.")
        before = kinds.setdefault(name, list(GROUPED))
        if "member" in row.bad:
            continue
        member = row.values["member"]
        own = [table for table in GROUPED if codes[table].defines(member)]
        if not own:
            detail = f"{show(member)} would go, but the stored group {show(name)} has it as a member."
            mend = "Keep it, or change the groups table first or in the same load."
            findings.fault("groups", None, "member", "still_used", detail, mend)
        elif agreed := [table for table in before if table in own]:
            kinds[name] = agreed
        else:
            detail = f"{show(name)} is a group of {_PLURALS[before[0]]}, and {show(member)} is not one."
            mend = "Keep locations and equipment types in separate groups."
            findings.fault("groups", row.number, "member", "mixed_group", detail, mend)
    for name, tables in kinds.items():
        for table in tables:
            codes[table].add_group(name)
