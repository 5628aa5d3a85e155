"""Bytes to text. Past Unicode and Western European nothing is guessed: a few names fit many encodings."""

import codecs
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

from app.workbook.faults import CellError, show

_MARKED = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_OTHERS = {
    "gb18030": "GBK, simplified Chinese",
    "cp950": "Big5, traditional Chinese",
    "cp932": "Shift JIS, Japanese",
    "euc_jp": "Japanese",
    "cp949": "EUC-KR, Korean",
    "cp1251": "Windows-1251, Cyrillic",
    "koi8_r": "Cyrillic",
    "cp866": "DOS Cyrillic",
    "cp1250": "Central European",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1252": "Western European",
}
# What Windows writes under these names is wider than the standard.
_WIDER = {"gb2312": "gb18030", "gbk": "gb18030", "big5": "cp950", "shift_jis": "cp932", "euc_kr": "cp949"}
_WIDER |= {"iso8859-1": "cp1252"}
_HIGH = r"[^\x00-\x7f\xa0\u2018\u2019\u201c\u201d\u201e\u2013\u2014\u2026«»]"
# As Windows-1252 shows other scripts: runs of accents, a word of nothing else, or signs in odd places.
_NOT_WESTERN = re.compile(
    rf"[^\x00-\x7f\xa0«»]{{4}}|(?<![A-Za-z]){_HIGH}{{2}}(?![A-Za-z]|{_HIGH})|[ƒ†‡\u02c6\u02dc‰¤¦¨¬¯\xb8¶÷]|[¥£§©¹³][a-z]"
)
_WORD = re.compile(rb"[\x40-\x7e]{0,20}[\x80-\xff][\x40-\x7b\x7d-\xff]{0,60}")
_GIVE = "Save it as CSV UTF-8, or name the encoding that reads right."
END_OF_FILE = "\x1a"  # some Windows programs still end with Ctrl-Z
_LONGEST_LINE, _SAMPLE_BYTES = 2**26, 200_000

Chunks = Callable[[], Iterable[bytes]]  # a file, from its start each time


def encoding_named(name: str) -> str:
    """Raises ValueError unless it is an encoding of files."""
    with suppress(LookupError, ValueError):
        found = codecs.lookup(name).name
        if "a,1".encode(found) and not re.search("escape|idna|punycode", found):
            return _WIDER.get(found, found)
    raise ValueError(f"{show(name)} is not an encoding; use one such as gbk, shift-jis, euc-kr or cp1251")


def likeliest(head: bytes) -> str:
    """The encoding of a file that begins so, if it is Unicode."""
    marked = next((name for mark, name in _MARKED.items() if head.startswith(mark)), None)
    if not marked and b"\0" in head[:2]:
        marked = "utf-16-be" if head[0] == 0 else "utf-16-le"
    return marked or "utf-8"


def decode(content: bytes, encoding: str | None = None) -> tuple[str, CellError | None]:
    """The text, and any doubt about it. `encoding` is for a file that is not Unicode. Raises CellError."""
    with suppress(UnicodeError):
        return content.decode(likeliest(content)), None
    name, doubt = settle(lambda: [content], encoding)
    return content.decode(name), doubt


def settle(chunks: Chunks, encoding: str | None) -> tuple[str, CellError | None]:
    """The encoding of a file that is not in the likeliest, and any doubt about it. Raises CellError."""
    marked = likeliest(next(iter(chunks())))
    if given := encoding if marked == "utf-8" else marked:
        if not _is_in(given, chunks):
            raise _unknown(chunks, f"The file is not text in {given}.")
        return given, None
    with suppress(UnicodeError):
        lines = (line for text in lines_of(chunks(), "cp1252") for line in text.split("\n"))
        if not any(not line.isascii() and _NOT_WESTERN.search(line) for line in lines):
            return "cp1252", _doubt(chunks)
    raise _unknown(chunks, "The file is not in UTF-8, and does not look like Windows-1252.")


def lines_of(chunks: Iterable[bytes], name: str) -> Iterator[str]:
    """The text, in stretches of whole lines. Raises UnicodeError, and CellError."""
    decoder, text = codecs.getincrementaldecoder(name)(), ""
    for chunk in chunks:
        if cut := text.rfind("\n") + 1 or text.rfind("\r", 0, -1) + 1:
            yield text[:cut]
        elif len(text) > _LONGEST_LINE:
            raise CellError("unreadable", "The file has no line ends, so it is no table.", "Save it as CSV.")
        text = text[cut:] + decoder.decode(chunk)
    if text := (text + decoder.decode(b"", final=True)).removesuffix(END_OF_FILE):
        yield text


def _is_in(name: str, chunks: Chunks) -> bool:
    with suppress(UnicodeError):
        for _ in codecs.iterdecode(chunks(), name):
            pass
        return True
    return False


def _words(chunks: Chunks) -> list[bytes]:
    """The first that are not ASCII."""
    content = b""
    for chunk in chunks():
        content = (content[-20:] if content.isascii() else content) + chunk
        if not content[:-_SAMPLE_BYTES].isascii():
            break
    start = next((found.start() for found in re.finditer(rb"[\x80-\xff]", content)), 0)
    return list(dict.fromkeys(_WORD.findall(content, max(start - 20, 0), start + _SAMPLE_BYTES)))[:500]


def _doubt(chunks: Chunks) -> CellError | None:
    """Gdańsk in its own encoding is Gdañsk in the Western one, and no less a word."""
    for word in _words(chunks):
        ours = word.decode("cp1252")
        for other in ("cp1250", "cp1254", "cp1251", "cp932", "cp950", "gb18030"):
            theirs = word.decode(other, "replace")
            is_latin = other in ("cp1250", "cp1254")
            if (
                ours != theirs
                and theirs.isalpha()
                and len(theirs) > 1
                and (is_latin or min(theirs) > "\u0400")
            ):
                detail = f"Windows-1252 was assumed, which gives {show(ours)}; {other} gives {show(theirs)}."
                return CellError("assumed_encoding", detail, _GIVE)
    return None


def _unknown(chunks: Chunks, detail: str) -> CellError:
    words, readings = _words(chunks), {}
    for name in _OTHERS if words else ():
        if _is_in(name, chunks):
            readings[name] = b" ".join(words[:2]).decode(name, "replace")
    if not readings:
        return CellError("unreadable", detail, "Save it as CSV UTF-8.")
    choices = "; ".join(f"{show(text[:24])} in {name} ({_OTHERS[name]})" for name, text in readings.items())
    return CellError("unknown_encoding", f"{detail} It reads {choices}.", _GIVE)
