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
_NOT_TEXT = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a workbook, a document or an archive, not plain text",
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ"): "a compressed file; unpack it first",
    (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"): "a NetCDF or HDF file; save its table as CSV",
    (b"%PDF-",): "a PDF document; save its table as CSV",
}
_GARBLED = re.compile("[^\0-\x7f]{3}|[ÂÃ][^\0-\x7f]|[³¹¾¼£¯][a-z]|\ufffd")


def read_text(path: Path, megabytes: int, encoding: str | None = None, exact: bool = False) -> str:
    """The file's text with plain line ends."""
    return as_utf8(read_bytes(path, megabytes), path, encoding, exact).decode()


def read_bytes(path: Path, megabytes: int) -> bytes:
    try:
        if (size := path.stat().st_size) <= megabytes * 10**6:
            with path.open("rb") as file:
                data = file.read((size or megabytes * 10**6) + 1)  # a pipe has no size
            if len(data) <= megabytes * 10**6:
                return data
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    raise InputError(f"{path}: larger than the limit of {megabytes:,} MB")


def as_utf8(data: bytes, path: Path, encoding: str | None = None, exact: bool = False) -> bytes:
    """With plain line ends. What is not Unicode is taken as Windows-1252.

    If its words must be `exact`, it is refused where it does not look Western European.
    """
    for starts, what in _NOT_TEXT.items():
        if data.startswith(starts):
            raise InputError(f"{path}: {what}")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    if encoding is None and data[:400].count(0) > len(data[:400]) / 4:
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    if encoding or not data.isascii():
        data = _decoded(data, path, encoding, exact).lstrip("\ufeff").encode(errors="replace")
    data = data.rstrip(b"\x1a\0")
    if 0 in data and 0 in (data := re.sub(rb"(?<=[A-Za-z_\x80-\xff])\0+(?!\w)", b"", data)):
        raise InputError(f"{path}: not a text file")  # but for the padding of words
    if b"\r" in data and b"\r" * 3 not in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n")
    return data.replace(b"\r", b"\n")


def _decoded(data: bytes, path: Path, encoding: str | None, exact: bool) -> str:
    try:
        return data.decode(encoding or "utf-8")
    except (UnicodeError, LookupError):
        if encoding:
            raise InputError(f'{path}: cannot be read as text in "{encoding}"') from None
    text = data.decode("cp1252", errors="replace")
    for number, line in enumerate(text.splitlines() if exact else (), 1):
        if _GARBLED.search(line.partition("#")[0]):
            reason = "the text is in an unknown encoding; save the file as UTF-8"
            raise InputError(f"{path}, line {number}: {reason}")
    return text
