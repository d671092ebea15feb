"""Reads text files, in any of the common encodings and line endings."""

from __future__ import annotations

import codecs
import re
import unicodedata
from pathlib import Path

from dmpc_ros.scenario.reading import caps
from dmpc_ros.scenario.reading.errors import ScenarioError, refusal

# UTF-32 comes first, because its little-endian byte-order mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ARCHIVES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")  # zip, OLE and gzip
_LINE_END = re.compile("\r\r?\n|\r")
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ufffe\uffff]")
# Text pasted from a web page or a PDF brings spaces that YAML does not count as such.
_ODD_SPACE = re.compile("[\xa0\u2002-\u200a\u202f\u3000]")
_INVISIBLE = re.compile("[\ufeff\u200b]")


def read_file(path: Path, most: int | None = None, whole: bool = False) -> str:
    """Return a file's text with LF line endings. Errors give the cause, but not the path.

    `most` is a limit in bytes. Unless it must be `whole`, the file may end inside a character.
    """
    try:
        with path.open("rb") as file:
            data = file.read(most and most + 1)
    except OSError as error:
        raise ScenarioError(f"cannot read: {error.strerror}") from error
    if most and len(data) > most:
        raise ScenarioError(f"the file is larger than the limit of {most // 10**6} MB")
    if data.startswith(_ARCHIVES):
        raise ScenarioError("this is a workbook or an archive; save it as text, and a table as CSV")
    encoding = _encoding(data)
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(data, whole)
    except UnicodeError as error:
        if encoding != "utf-8":
            cause = f"the file is not {encoding} text, or is cut short; save it as UTF-8"
            raise ScenarioError(cause) from error
        # Guessing the wrong code page can garble a name, but never a number or a keyword.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return _LINE_END.sub("\n", text.lstrip("\ufeff").rstrip("\x1a"))


def read_text(path: Path) -> str:
    """Return a scenario file's text, with plain spaces."""
    source = str(path)
    try:
        text = read_file(path, caps.FILE_BYTES, whole=True)
    except ScenarioError as error:
        raise refusal(source, None, "", str(error)) from error
    if control := _CONTROL.search(text):
        cause = f"control character U+{ord(control[0]):04X}; a scenario is a YAML text file"
        raise refusal(source, text.count("\n", 0, control.start()) + 1, "", cause)
    return _INVISIBLE.sub("", _ODD_SPACE.sub(" ", text))


def canonical(text: str) -> str:
    """Return a key or a value stripped of outer spaces, in Unicode normal form NFC."""
    return unicodedata.normalize("NFC", text.strip())


def _encoding(data: bytes) -> str:
    if marked := next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None):
        return marked
    # Without a byte-order mark, UTF-16 shows by the zero byte beside each ASCII character.
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if abs(even - odd) > len(data.rstrip(b"\0")) / 8 + 1:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
