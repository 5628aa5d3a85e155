"""Lists that page by cursor, as JSON or CSV."""

import base64
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Generic, Literal, TypeVar

import orjson
from fastapi import Depends, Query, Request, Response
from pydantic import BaseModel, Field

from app.kit import csv_text, etags
from app.kit.parameters import refuse_unknown_parameters
from app.kit.problems import Problem

DEFAULT_LIMIT = 100
MAX_LIMIT = 100_000

# A list route's `responses`.
ALSO_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}}

Item = TypeVar("Item")
Row = TypeVar("Row")


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    next: str | None = Field(description="The `cursor` of the next page, or null on the last.")


@dataclass(frozen=True, slots=True)
class Listing:
    """The page that was asked for. Fetch `limit + 1` rows that follow `after(...)`, then `respond`."""

    request: Request
    cursor: str | None
    limit: int
    as_csv: bool

    def after(self, *kinds: type) -> Any:
        """The sort key of the last row sent, or None: a value for one kind, a tuple for several."""
        if self.cursor is None:
            return None
        try:
            key = orjson.loads(base64.urlsafe_b64decode(self.cursor + "=="))
        except ValueError:
            key = None
        if not isinstance(key, list) or len(key) != len(kinds) or not all(map(_fits, key, kinds)):
            mend = "Send the `next` of the page before, unchanged."
            raise Problem(422, "invalid_cursor", "This is not a cursor of this list.", "cursor", mend)
        return key[0] if len(kinds) == 1 else tuple(key)

    def respond(
        self,
        rows: Sequence[Row],
        key: Callable[[Row], Any],
        show: Callable[[Row], Mapping[str, Any]] | None = None,
        columns: Sequence[str] = (),
        etag: str | None = None,
        growing: bool = False,
        beside: Mapping[str, Any] | None = None,
    ) -> Response:
        """Send `show(row)` for a page of rows. `columns` lead the CSV header, also when no row matches.

        A `growing` list gives a cursor after its last row too, from which to poll. `beside` joins the JSON.
        """
        page: Sequence[Any] = rows[: self.limit]
        items = page if show is None else [show(row) for row in page]
        cursor, headers = None, {}
        if len(rows) > self.limit or (growing and rows):
            cursor = _encode(key(page[-1]))
            query = self.request.url.include_query_params(cursor=cursor).query
            headers["Link"] = f'<?{query}>; rel="next"'
        if not self.as_csv:
            answer = {"items": items, "next": cursor, **(beside or {})}
            return etags.respond(self.request, answer, etag, headers=headers)
        body = csv_text.write(items, columns)
        return etags.respond(
            self.request, body, etag or etags.of([etags.of(body), cursor]), "text/csv", headers
        )


def _fits(value: Any, kind: type) -> bool:
    if type(value) is not kind:
        return False
    return "\x00" not in value if isinstance(value, str) else not isinstance(value, int) or value < 2**63


def _encode(key: Any) -> str:
    parts = list(key) if isinstance(key, tuple | list) else [key]
    return base64.urlsafe_b64encode(orjson.dumps(parts)).decode().rstrip("=")


async def _listing(
    request: Request,
    cursor: Annotated[
        str | None, Query(max_length=2000, description="The `next` of the page before.")
    ] = None,
    limit: Annotated[
        int | None, Query(ge=1, le=MAX_LIMIT, description="Items a page: 100 by default, 100,000 as CSV.")
    ] = None,
    format: Annotated[Literal["json", "csv"] | None, Query(description="Overrides `Accept`.")] = None,
) -> Listing:
    if not request.path_params:  # where the filters depend on the path, only the route knows them
        refuse_unknown_parameters(request)
    as_csv = format == "csv" if format else request.headers.get("accept", "").startswith("text/csv")
    return Listing(request, cursor, limit or (MAX_LIMIT if as_csv else DEFAULT_LIMIT), as_csv)


Paging = Annotated[Listing, Depends(_listing)]
