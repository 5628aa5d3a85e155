"""`headhaul mappings`: say once what the columns of your own files mean."""

import json
import re
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path

import db.mappings
from app.cli import CommandError, corrections
from app.cli.columns import print_columns
from app.cli.encoding import add_encoding
from app.core.context import Context
from app.kit.settings import Settings
from app.operations.mappings import service
from app.operations.mappings.loading import read_file
from app.operations.mappings.schemas import NAME
from app.workbook.faults import WorkbookError, show
from app.workbook.mapping.model import FileMapping, tables_fed
from app.workbook.mapping.survey import Note


def configure(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    propose = actions.add_parser("propose", help="show what a file seems to mean, and save nothing")
    save = actions.add_parser("save", help="confirm the proposal for a file, with any corrections")
    change = actions.add_parser("change", help="correct a saved mapping")
    actions.add_parser("list", help="show the saved mappings")
    shown = actions.add_parser("show", help="print one as JSON")
    for action in (
        save,
        change,
        shown,
        actions.add_parser("delete", help="delete one; what it loaded stays"),
    ):
        action.add_argument("name")
    for action in (propose, save):
        action.add_argument("path", metavar="FILE", type=Path)
        action.add_argument("--sheet", help="which one, if the file has several")
        add_encoding(action)
    save.add_argument("--force", action="store_true", help="replace a saved mapping of that name")
    for action in (propose, save, change):
        corrections.configure(action)


def run(arguments: Namespace) -> None:
    with Context.open(Settings()) as context:
        if arguments.action in ("propose", "save"):
            _propose(context, arguments)
        elif arguments.action == "change":
            context.ledger.write_sync(
                lambda txn: service.save(
                    txn, arguments.name, _changed(service.find(txn.connection, arguments.name), arguments)
                )
            )
            print(f"Changed {arguments.name}.")
        elif arguments.action == "delete":
            context.ledger.write_sync(lambda txn: service.delete(txn, arguments.name))
            print(f"Deleted {arguments.name}.")
        else:
            _print_saved(context, arguments.name if arguments.action == "show" else None)


def _changed(row: db.mappings.Row, arguments: Namespace) -> FileMapping:
    return corrections.apply(FileMapping.model_validate(row["mapping"]), arguments, add_columns=True)[0]


def _print_saved(context: Context, name: str | None) -> None:
    with context.database.read() as connection:
        if name:
            print(json.dumps(service.find(connection, name)["mapping"], indent=1, ensure_ascii=False))
            return
        rows = [["NAME", "FILLS", "SAVED", "COLUMNS"]]
        for saved in map(service.shown, db.mappings.listing(connection)):
            rows.append(
                [
                    saved["name"],
                    ", ".join(saved["tables"]),
                    saved["saved_at"],
                    ", ".join(saved["mapping"]["columns"]),
                ]
            )
        print_columns(rows)


def _propose(context: Context, arguments: Namespace) -> None:
    name = getattr(arguments, "name", None)
    if name is not None and not re.fullmatch(NAME, name):
        raise CommandError(
            f"{show(name)} cannot name a mapping. Use up to 64 letters, digits, dots and dashes."
        )
    with context.database.read() as connection:
        known = service.known(connection, context.settings.currency, name)
        if name and not arguments.force and db.mappings.get(connection, name):
            raise CommandError(f"The mapping {name} exists. Use `headhaul mappings change`, or add --force.")
    try:
        sheets = service.sheets_of([read_file(arguments.path)], arguments.encoding)
    except WorkbookError as error:
        raise CommandError(" ".join(map(str, error.faults))) from error
    titles = ", ".join(sheet.title for sheet in sheets)
    if arguments.sheet and not (
        sheets := [s for s in sheets if s.title.casefold() == arguments.sheet.casefold()]
    ):
        raise CommandError(f"There is no sheet {show(arguments.sheet)}. The file has {titles}.")
    proposals = service.proposals(sheets, known, arguments.table, corrections.fields(arguments))
    if name and len(proposals) > 1:
        raise CommandError(f"The file has several sheets. Choose one with --sheet: {titles}.")
    for sheet, proposed, notes in proposals:
        mapping, notes = corrections.apply(proposed, arguments, notes)
        print(f"{sheet.source} fills {' and '.join(tables_fed(mapping)) or 'nothing'}.")
        _print_notes(notes)
        questions = "".join(f"\n  {question}" for question in service.questions(sheet, mapping))
        if name and questions:
            raise CommandError(
                f"Nothing was saved. Settle these with --column, --set, --class or --code:{questions}"
            )
        if questions:
            print(f"To be settled with --column, --set, --class or --code:{questions}")
    if name:
        context.ledger.write_sync(lambda txn: service.save(txn, name, mapping))
        print(f"Saved as {name}. `headhaul load` now reads any file with these columns.")
    else:
        print("Nothing was saved. To confirm it, run `headhaul mappings save NAME` with the same arguments.")


def _print_notes(notes: Sequence[Note]) -> None:
    order = list(dict.fromkeys(note.about for note in notes))
    rows = [
        [note.about, note.says, f"{'guess: ' * note.guess}{note.why}"]
        for note in sorted(notes, key=lambda note: order.index(note.about))
    ]
    print_columns([["ABOUT", "READ AS", "WHY"], *rows])
