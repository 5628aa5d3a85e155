"""`--encoding`, for the commands that read a carrier's CSV files."""

from argparse import ArgumentParser, ArgumentTypeError

from app.workbook.encodings import encoding_named


def add_encoding(parser: ArgumentParser) -> None:
    parser.add_argument("--encoding", type=_named, help="of CSV that is not Unicode, such as gbk or cp1251")


def _named(name: str) -> str:
    try:
        return encoding_named(name)
    except ValueError as error:
        raise ArgumentTypeError(error) from None
