"""ESRI ASCII grids.

GDAL reads a word or a missing value as 0 and rounds to single precision, so they are read here.
"""

import math
import re

import numpy as np

from dgflow.arrays import Floats, Mask
from dgflow.errors import InputError
from dgflow.readers.maps.grid import Grid, check_shape

_KEYS = "ncols|nrows|[xy]llcorner|[xy]llcent(?:er|re)|cellsize|d[xy]|nodata(?:_value)?"
_ENTRY = re.compile(rf"\s*({_KEYS})\b[ \t=:,]*(\S*?),*(?:[ \t]*(?:#.*)?$|[ \t]+)", re.I | re.M)
_FIRST = re.compile(rf"^[ \t]*(?:{_KEYS})\b", re.I | re.M)
_LONGEST_TITLE = 1 << 16
_SPELLINGS = {"nodata_value": "nodata", "xllcentre": "xllcenter", "yllcentre": "yllcenter"}
_PLAIN = {0x2212: "-", 0xA0: " ", 0x3000: " "} | dict.fromkeys([0xFEFF, 0x200B, 0x1A], "")
_PLAIN |= {ord(";"): " ", ord('"'): " "}


def plain(text: str) -> str:
    """Without the marks that spreadsheets and word processors put among numbers."""
    return text.translate(_PLAIN)


def looks_like_ascii_grid(head: str) -> bool:
    head = plain(head[:_LONGEST_TITLE])
    return bool(re.search(r"\bn(?:cols|rows)\b", head, re.I) and _FIRST.search(head))


def parse_ascii_grid(text: str) -> Grid:
    """The grid in `text`. Lines before the header are a title, and `#` starts a comment."""
    text = plain(text)
    header, at = _header(text)
    rows, columns = (int(header[key]) for key in ("nrows", "ncols"))
    check_shape(rows, columns)
    values = read_values(text[at:], text.count("\n", 0, at) + 1, rows, columns)
    nodata = header.get("nodata", -9999.0)  # the format's default
    values[is_code(values, nodata)] = np.nan
    x, y = (
        header.get(f"{axis}llcorner", header.get(f"{axis}llcenter", 0.0) - header[f"d{axis}"] / 2)
        for axis in "xy"
    )
    return Grid(values[::-1], (x, y), (header["dx"], header["dy"]))


def is_code(values: Floats, code: float) -> Mask:
    """Where values are infinite or a no-data code, which programs round in different ways."""
    slack = 1e-4 if abs(code) > 1e30 else 1e-7
    with np.errstate(over="ignore", invalid="ignore"):
        return np.asarray(
            np.isinf(values) | (np.abs(values / code - 1) <= slack if code else values == 0)
        )


def _header(text: str) -> tuple[dict[str, float], int]:
    if not (first := _FIRST.search(text, 0, _LONGEST_TITLE)):
        raise InputError("it is not an ESRI ASCII grid, which starts with ncols")
    header: dict[str, float] = {}
    at, comments = first.start(), re.compile(r"(?:\s*#.*)*")
    while match := _ENTRY.match(text, at):
        key = _SPELLINGS.get(match[1].lower(), match[1].lower())
        try:
            value = float(match[2].replace(",", "."))
        except ValueError:
            raise InputError(f"{match[1]} is {match[2]!r}; it must be a number") from None
        if key in header or re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", match[2]):
            fault = "is given twice" if key in header else "is ambiguous; use a decimal point"
            raise InputError(f"{match[1]} {match[2]} {fault}")
        size, count = key in ("cellsize", "dx", "dy"), key in ("ncols", "nrows")
        if key != "nodata" and not math.isfinite(value):
            raise InputError(f"{match[1]} is {match[2]}; it must be a finite number")
        if ((size or count) and value <= 0) or (count and value % 1):
            kind = "whole number" if count else "number"
            raise InputError(f"{match[1]} is {match[2]}; it must be a positive {kind}")
        header[key] = value
        at = (comments.match(text, match.end()) or match).end()
    if "cellsize" in header:
        header = {"dx": header["cellsize"], "dy": header["cellsize"]} | header
    for key in ("ncols", "nrows", "xllcorner", "yllcorner", "dx", "dy"):
        if key not in header and key.replace("corner", "center") not in header:
            missing = "cellsize" if key[0] == "d" else key
            found = text[at : at + 200].strip().partition("\n")[0][:30]
            raise InputError(f"its header has no {missing} before {found!r}")
    return header, at


def with_points(body: str, columns: int) -> str:
    """Lines of numbers with decimal points, blanks between them, and no comments."""
    # A comma between digits is a decimal mark where blanks separate the values, else a separator.
    body = re.sub("#.*", "", body) if "#" in body else body
    if "," in body:
        decimal = "." not in body and re.search(r"\d[ \t]+[-+\d]", body) is not None
        decimal |= "." not in body and columns == 1
        if decimal and not re.search(r",(?!\d{3}\b)|(?<![\d])(?:0|\d{4,}),", body):
            raise InputError("its commas may mark decimals or thousands; use a decimal point")
        body = body.replace(",", "." if decimal else " ")
    return body


def read_values(body: str, first_line: int, rows: int, columns: int) -> Floats:
    """The numbers under a header. `first_line` is the number of the line that they begin on."""
    parts, counts = [], {}
    for number, line in enumerate(with_points(body, columns).split("\n"), first_line):
        if words := line.split():
            try:
                parts.append(np.array(words, dtype=np.float64))
            except ValueError as error:
                word = str(error).rpartition(": ")[2][:40]
                raise InputError(f"line {number}: {word} is not a number") from None
            counts[number] = len(words)
    total = sum(counts.values())
    # Rows may be wrapped anywhere, but a file with a line for each row must have them all whole.
    odd = [number for number, count in counts.items() if count != columns]
    by_row = len(odd) < len(counts) / 2
    if total != rows * columns or (odd and by_row):
        culprit = f"; line {odd[0]} has {counts[odd[0]]}" if odd and by_row else ""
        raise InputError(
            f"its header announces {rows} rows of {columns} values, and it holds {total}{culprit}"
        )
    if set(counts.values()) == {rows} and rows > columns:
        raise InputError(f"it has {columns} lines of {rows} values; are ncols and nrows swapped?")
    return np.concatenate(parts).reshape(rows, columns)
