"""What the table routes answer, for the API reference."""

from typing import Any

from pydantic import BaseModel, Field

from app.operations.tables.diff import MAX_SHOWN


class TableState(BaseModel):
    name: str
    required: bool
    key: list[str]
    columns: list[str]
    rows: int
    version: int = Field(description="The number of the event that last changed it; 0 if none has.")
    changed_at: str | None


class TableEffect(BaseModel):
    rows: int = Field(description="Rows stored afterwards.")
    added: int
    changed: int
    removed: int
    kept: int = Field(description="Rows left out, but kept because cargo that has sailed names them.")
    version: int


class AffectedHolder(BaseModel):
    id: str
    kind: str = Field(description="`booking`, `move`, `allotment`, `supply` or `contract`.")
    reference: str | None
    cause: str


class Finding(BaseModel):
    table: str | None
    row: int | None = Field(description="As a spreadsheet numbers it, or from 1 in a JSON list.")
    column: str | None
    code: str
    detail: str
    mend: str
    unknown: str | None = Field(None, description="The code that no table defines, where that is the cause.")


class OverfilledLeg(BaseModel):
    id: str
    vessel: str
    excess: dict[str, float] = Field(description="The `teu`, `tonnes` and `plugs` over its limit.")


class Effects(BaseModel):
    dry_run: bool
    disrupted: list[AffectedHolder] = Field(description="Lost a call. A load that has any needs `confirm`.")
    missed_connections: list[AffectedHolder] = Field(
        description="Still booked, but late for a change of vessel."
    )
    retimed: list[AffectedHolder] = Field(description="Still booked, at other times.")
    overfilled_legs: list[OverfilledLeg]
    on_overfilled_legs: list[AffectedHolder] = Field(
        description="Still booked, until a roll plan moves some."
    )


class RowChange(BaseModel):
    table: str
    change: str = Field(description="`added`, `changed` or `removed`.")
    key: dict[str, Any]
    columns: list[str] = Field(description="Those that differ.")
    old: dict[str, Any] | None
    new: dict[str, Any] | None


class LoadReport(Effects):
    tables: dict[str, TableEffect]
    bookings_entered: int = Field(description="Bookings of the `bookings` table that were new to the ledger.")
    moves_entered: int = Field(0, description="Likewise, of the `empty_moves` table.")
    warnings: list[Finding]
    effect: str | None = Field(None, description="A digest of this report, for the load's `expect`.")
    changes: list[RowChange] = Field(
        [], description=f"Only of a dry run: each table's first {MAX_SHOWN} rows of each kind of change."
    )


def _body(**media_types: object) -> dict[str, Any]:
    """Describe a body that a route reads for itself."""
    return {"requestBody": {"required": True, "content": media_types}}


_ROWS = {"type": "array", "items": {"type": "object", "additionalProperties": True}}
_BINARY = {"schema": {"type": "string", "format": "binary"}}
MEDIA_TYPES = {
    "zip": "application/zip",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
_FILES = dict.fromkeys(MEDIA_TYPES.values(), _BINARY)
_CSV = {"text/csv": {"schema": {"type": "string"}}}
_SHEET = dict.fromkeys((MEDIA_TYPES["xlsx"], "application/gzip", "application/vnd.apache.parquet"), _BINARY)
_EXAMPLE = [{"code": "22U1", "teu": 1, "tare_t": 2.4}]


def _json(example: str, **properties: Any) -> dict[str, Any]:
    schema = {"type": "object", "properties": properties}
    return {"application/json": {"schema": schema, "example": {example: _EXAMPLE}}}


PUT_BODY = _body(**_json("items", items=_ROWS), **_CSV, **_SHEET)
PATCH_BODY = _body(**_json("upsert", upsert=_ROWS, delete=_ROWS), **_CSV, **_SHEET)
IMPORT_BODY = _body(
    **{
        "multipart/form-data": {
            "schema": {
                "type": "object",
                "properties": {"file": {"type": "array", "items": _BINARY["schema"]}},
            }
        },
        **_FILES,
    }
)
EXPORT_RESPONSES: dict[int | str, dict[str, Any]] = {200: {"content": _FILES}}
