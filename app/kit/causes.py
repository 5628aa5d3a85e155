"""The cause of a failure, in a line."""

from pydantic import ValidationError

from app.kit.problems import Problem
from app.kit.settings import PREFIX, Settings
from db.database import DatabaseSetupError, outage


def cause_of(error: BaseException, with_hint: bool = True) -> str:
    if isinstance(error, Problem):
        return " ".join(filter(None, (error.detail, error.mend, error.hint if with_hint else None)))
    if isinstance(error, ValidationError) and error.title == Settings.__name__:
        return "; ".join(
            f"{PREFIX}{str(fault['loc'][0]).upper().removeprefix(PREFIX)}: "
            + fault["msg"].removeprefix("Value error, ")
            for fault in error.errors()
        )
    if cause := outage(error):
        return f"the database is unavailable: {cause}"
    line = str(error).partition("\n")[0]
    if isinstance(error, DatabaseSetupError | OSError):
        return line
    return f"unexpected {type(error).__name__}: {line}"
