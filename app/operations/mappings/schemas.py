"""What the routes of mappings and imports answer, for the API reference."""

from typing import Literal

from pydantic import BaseModel, Field

from app.operations.tables.schemas import LoadReport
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
