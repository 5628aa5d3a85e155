"""A file that is read a piece at a time, and can be read again: an upload, a path, or a packed one."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

from app.workbook.faults import CellError, show

MAX_FILE_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 256 * 2**20
MAX_FILES = 1000
MAX_HISTORY_BYTES = 4 * 2**30
MOST_PACKING = 200  # times its own size, for a file that unpacks past MAX_FILE_BYTES; real rows give under 30
CHUNK_BYTES = 8 * 2**20

GZIP, PARQUET = b"\x1f\x8b", b"PAR1"
PARQUET_SUFFIXES = (".parquet", ".pq")
_DAMAGE = (gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)


@dataclass(frozen=True)
class Source:
    name: str  # for messages
    opener: Callable[[], Any]
    packed_bytes: int  # its size as it came
    is_plain: bool = True  # not unpacked as it is read, so it can be read in any order

    @classmethod
    def of(cls, name: str, content: "bytes | Source") -> "Source":
        return (
            content if isinstance(content, Source) else cls(name, partial(io.BytesIO, content), len(content))
        )

    @classmethod
    def at(cls, path: Path) -> "Source":
        if not path.is_file():  # a pipe can be read only once
            with path.open("rb") as file:
                return cls.of(path.name, file.read(MAX_FILE_BYTES + 1)).within_limit()
        return cls(path.name, partial(path.open, "rb"), path.stat().st_size)

    def within_limit(self) -> "Source":
        if self.packed_bytes > MAX_FILE_BYTES:
            raise too_large(self.name)
        return self

    def member(self, member: zipfile.ZipInfo) -> "Source":
        @contextmanager
        def opener() -> Iterator[IO[bytes]]:
            with self.opener() as file, zipfile.ZipFile(file) as archive, archive.open(member) as part:
                yield part

        return Source(member.filename, opener, min(member.compress_size, self.packed_bytes), False)

    def unzipped(self) -> "Source":
        """What a gzip file holds, whatever its name. Any other file is itself."""

        @contextmanager
        def opener() -> Iterator[gzip.GzipFile]:
            with self.opener() as file, gzip.GzipFile(fileobj=file) as part:
                yield part

        return Source(self.name, opener, self.packed_bytes, False) if self.head(2) == GZIP else self

    def is_parquet(self) -> bool:
        """One that is named so and is not must not pass for text."""
        return self.head(4) == PARQUET or self.name.lower().endswith(PARQUET_SUFFIXES)

    def head(self, size: int) -> bytes:
        with self._reading() as file:
            return file.read(size)

    def whole(self) -> bytes:
        most = MAX_FILE_BYTES if self.is_plain else MAX_UNPACKED_BYTES
        if len(content := self.head(most + 1)) > most:
            raise too_large(self.name)
        return content

    def chunks(self) -> Iterator[bytes]:
        size = 0
        with self._reading() as file:
            while chunk := file.read(CHUNK_BYTES):
                self.require_room(size := size + len(chunk))
                yield chunk

    def require_room(self, unpacked_bytes: int) -> None:
        if unpacked_bytes > MAX_HISTORY_BYTES:
            detail = f"{show(self.name)} is over the limit of {MAX_HISTORY_BYTES >> 30} GiB unpacked."
            raise CellError("too_large", detail, "Leave out the oldest rows, or columns that are not read.")
        if unpacked_bytes > max(MAX_FILE_BYTES, MOST_PACKING * self.packed_bytes):
            detail = (
                f"{show(self.name)} unpacks to over {MOST_PACKING} times its size, as no real table does."
            )
            raise CellError("too_large", detail, "Check what it holds. If it is right, load it as plain CSV.")

    @contextmanager
    def _reading(self) -> Iterator[IO[bytes]]:
        try:
            with self.opener() as file:
                yield file
        except _DAMAGE as error:
            raise damaged(self.name, error) from error


def damaged(filename: str, error: Exception) -> CellError:
    detail = f"{show(filename)} is damaged or has a password ({show(error)})."
    return CellError("unreadable", detail, "Save it again, without a password.")


def too_large(filename: str) -> CellError:
    limits = f"{MAX_FILE_BYTES >> 20} MiB, or {MAX_UNPACKED_BYTES >> 20} MiB in {MAX_FILES} files unpacked"
    return CellError("too_large", f"{show(filename)} is over the limit of {limits}.", "Send fewer rows.")
