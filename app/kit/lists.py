"""Lists that page by cursor, as JSON or CSV."""

import base64
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Annotated, Any, Generic, Literal, TypeVar

import orjson
from fastapi import Depends, Query, Request, Response
from pydantic import BaseModel, Field

from app.kit import csv_text, etags, spools
from app.kit.parameters import refuse_unknown_parameters
from app.kit.problems import Problem
from app.kit.responses import dumps

DEFAULT_LIMIT = 100
LONG_LIMIT = 1_000  # a longer page waits its turn among the long reads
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
            hint = "Send the `next` of the page before, unchanged."
            raise Problem(
                422,
                "invalid_cursor",
                "This is not a page of this list.",
                "cursor",
                "Start from its first page.",
                hint,
            )
        return key[0] if len(kinds) == 1 else tuple(key)

    @property
    def is_long(self) -> bool:
        return self.limit > LONG_LIMIT

    def respond(
        self,
        rows: Iterable[Row],
        key: Callable[[Row], Any],
        show: Callable[[Row], Mapping[str, Any]] | None = None,
        columns: Sequence[str] = (),
        etag: str | None = None,
        growing: bool = False,
        beside: Mapping[str, Any] | None = None,
        stopped_at: Callable[[], Any] | None = None,
    ) -> Response:
        """Send `show(row)` for a page of rows. `columns` lead the CSV header, also when no row matches.

        A `growing` list gives a cursor after its last row too, from which to poll. `beside` joins the JSON.
        A search that gave up before the end says where in `stopped_at`, which then becomes the cursor.
        Rows are taken one at a time, and none is kept.
        """
        rest, cursor = iter(rows), None

        def items() -> Iterator[Any]:
            nonlocal cursor
            row = None
            for row in spools.giving_way(islice(rest, self.limit)):
                yield row if show is None else show(row)
            if row is not None and (growing or next(rest, None) is not None):
                cursor = _encode(key(row))
            elif stopped_at is not None and (place := stopped_at()) is not None:
                cursor = _encode(place)

        with spools.filling() as body:
            if self.as_csv:
                csv_text.write_items(body, items(), columns)
                etag = etag or etags.of([etags.of_file(body), cursor])
            else:
                body.write(b'{"items":[')
                for number, item in enumerate(items()):
                    body.write(b"," + dumps(item) if number else dumps(item))
                body.write(b"]," + dumps({"next": cursor, **(beside or {})})[1:])
                etag = etag or etags.of_file(body)
        headers = {}
        if cursor is not None:
            query = self.request.url.include_query_params(cursor=cursor).query
            headers["Link"] = f'<?{query}>; rel="next"'
        media_type = "text/csv" if self.as_csv else "application/json"
        return etags.respond_from(self.request, body, etag, media_type, headers)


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
