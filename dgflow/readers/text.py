"""Bytes to text, for every file that a user may have typed or exported."""

import codecs
import re
from pathlib import Path

from dgflow.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_GARBLED = re.compile("[^\0-\x7f]{3}|[ÂÃ][^\0-\x7f]|[³¹¾¼£¯][a-z]|\ufffd")


def read_text(path: Path, megabytes: int, encoding: str | None = None, exact: bool = False) -> str:
    """The file's text with plain line ends. What is not Unicode is taken as Windows-1252.

    If its words must be `exact`, it is refused where it does not look Western European.
    """
    try:
        with path.open("rb") as file:
            data = file.read(megabytes * 10**6 + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > megabytes * 10**6:
        raise InputError(f"{path}: larger than the limit of {megabytes} MB")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{path}: a workbook or an archive; save it as plain text (CSV)")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    if encoding is None and data[:400].count(0) > len(data[:400]) / 4:
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except (UnicodeError, LookupError):
        if encoding:
            raise InputError(f'{path}: cannot be read as text in "{encoding}"') from None
        text = data.decode("cp1252", errors="replace")
        for number, line in enumerate(text.splitlines() if exact else (), 1):
            if _GARBLED.search(line.partition("#")[0]):
                reason = "the text is in an unknown encoding; save the file as UTF-8"
                raise InputError(f"{path}, line {number}: {reason}") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text and "\0" in (text := re.sub(r"(?<=[^\W\d])\0+(?!\w)", "", text)):  # padding
        raise InputError(f"{path}: not a text file")
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" * 3 not in text else text.replace("\r", "\n")
