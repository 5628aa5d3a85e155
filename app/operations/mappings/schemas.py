"""What the routes of mappings and imports answer, for the API reference."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from app.operations.tables.schemas import Finding, LoadReport
from app.workbook.mapping.model import FileMapping

NAME = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"


class SavedMapping(BaseModel):
    name: str
    tables: list[str] = Field(description="The tables that it fills.")
    saved_at: str
    mapping: FileMapping


class MappingNote(BaseModel):
    about: str = Field(description="A heading of the file, or a part of the mapping.")
    says: str
    why: str
    guess: bool


class MappingProposal(BaseModel):
    source: str = Field(description="The file, and the sheet in it.")
    tables: list[str]
    mapping: FileMapping = Field(description="To confirm it, correct it and PUT it under a name.")
    notes: list[MappingNote]
    questions: list[str] = Field(description="What must be settled before this file can load.")


class MappingProposals(BaseModel):
    items: list[MappingProposal]


class LayoutColumn(BaseModel):
    name: str
    title: str
    meaning: str
    unit: str | None = Field(description="Of money, what follows the currency, such as `per container`.")
    if_blank: str | None = Field(description="What a blank counts as, in words. A share is in percent here.")
    kind: str = Field(description="Such as `code`, `text`, `money`, `share` or `time`. The list is open.")
    required: bool
    high: float | None = Field(description="The most that a figure may be.")
    below_high: bool = Field(description="Whether that bound is itself out of range.")
    stored: bool = Field(description="False if only a mapped file can have it.")
    refers_to: str | None = Field(description="The table that defines its codes.")
    takes_groups: bool
    choices: list[str] = Field(description="All that it takes, if those are few.")
    built_in: list[str] = Field(description="Codes that need no row in the table that it refers to.")
    file_units: list[str] = Field(description="What a mapping may give as its `unit`.")
    per_line: bool = Field(description="Whether a mapping may read it as a total for the row.")


class Layout(BaseModel):
    name: str
    title: str
    purpose: str
    stored: bool = Field(description="False for a layout that only a mapped file can have.")
    key: list[str]
    record: bool = Field(description="It tells of the past, so rows are added and not corrected.")
    local_to: str | None = Field(description="The column whose location gives times their zone.")
    several_types: bool = Field(description="Whether a mapping's code may stand for several equipment types.")
    columns: list[LayoutColumn]


class SheetColumn(BaseModel):
    heading: str
    samples: list[str | None] = Field(description="Its first cells.")
    values: list[str] = Field(description="Its first distinct values, unless the sheet is a `table`.")


class MappingTag(BaseModel):
    name: str
    etag: str


class FileSheet(BaseModel):
    file: int = Field(description="Which of the uploads holds it, from 0.")
    source: str
    table: str | None = Field(description="The table whose name and columns it has.")
    saved: MappingTag | None = Field(description="The saved mapping that fits it best.")
    proposal: MappingProposal | None = Field(description="That mapping under its headings, or else a guess.")
    columns: list[SheetColumn]


class FileSheets(BaseModel):
    items: list[FileSheet]


class OpenCode(BaseModel):
    heading: str
    code: str


class PreviewRow(BaseModel):
    row: int = Field(description="The file's row that it comes from.")
    values: dict[str, Any] = Field(description="In Headhaul's units, but the file's currency and time zone.")


class MappingPreview(BaseModel):
    missing: list[str] = Field(description="Fields that need a column or a constant.")
    open_codes: list[OpenCode] = Field(description="Values that need a meaning.")
    flaws: list[str] = Field(description="Other reasons why it could load no file.")
    errors: list[Finding] = Field(description="In the first 1,000 rows. Codes are not looked up.")
    rows: list[PreviewRow]


class MappingUsed(BaseModel):
    source: str
    mapping: str
    rows: int = Field(description="The rows of the file that were read.")


class BookingFollowed(BaseModel):
    id: str
    reference: str
    change: Literal["amended", "reopened", "shipped", "cancelled", "no_show"]


class ImportReport(LoadReport):
    mappings: list[MappingUsed] = Field(description="The sheets that were read through a saved mapping.")
    bookings_changed: list[BookingFollowed] = Field(description="In the ledger, by a booking export.")
