"""The ASCII grids of GRASS and Surfer, in which GDAL takes `*` for 0 and 1,5 for two values."""

import math
import re

import numpy as np

from dgflow.errors import InputError
from dgflow.readers.maps.ascii_grid import is_code, plain, read_values
from dgflow.readers.maps.grid import Grid, check_shape

GRASS = re.compile(r'^[ \t"]*(?:north|south|east|west|rows|cols)[ \t]*:', re.I | re.M)
SURFER = re.compile(r'^[ \t"]*DSAA\b', re.M)
_ENTRY = re.compile(r"\s*([a-z]+)[ \t]*:[ \t,]*(\S+?)[ \t,]*$", re.I | re.M)
_ANGLE = re.compile(r"(\d+(?:\.\d*)?)(?::(\d+))?(?::(\d+(?:\.\d*)?))?([NSEW])", re.I)
_EDGES = ("west", "south", "east", "north")
_BLANKED = 1.7e38  # Surfer's mark of a node without data is this or more


def parse_grass(text: str) -> Grid:
    """What r.out.ascii writes."""
    text, header = plain(text), {}
    at = first.start() if (first := GRASS.search(text)) else 0
    while match := _ENTRY.match(text, at):
        header[match[1].lower()], at = match[2], match.end()
    if missing := [key for key in (*_EDGES, "rows", "cols") if key not in header]:
        raise InputError(f"its header has no {missing[0]}")
    west, south, east, north = (_edge(key, header[key]) for key in _EDGES)
    rows, columns = _shape(header["rows"], header["cols"], 1)
    east += 360 if east <= west and _ANGLE.fullmatch(header["east"]) else 0
    if east <= west or north <= south:
        raise InputError("its east must exceed its west, and its north its south")
    null = header.get("null", "*")
    body = re.sub(rf"(?<!\S)(?:\*|{re.escape(null)})(?!\S)", "nan", text[at:])
    values = read_values(body, text.count("\n", 0, at) + 1, rows, columns)
    if re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?", null, re.I):
        values[is_code(values, _number("null", null))] = np.nan
    return Grid(
        values[::-1],
        (west, south),
        ((east - west) / columns, (north - south) / rows),
        unit="degree" if _ANGLE.fullmatch(header["north"]) else None,
        scale=_number("multiplier", header.get("multiplier", "1")),
    )


def parse_surfer(text: str) -> Grid:
    """Its ranges are those of the cells' centres, and its first row is the southern one."""
    text = plain(text)
    at = first.end() if (first := SURFER.search(text)) else 0
    if not (header := re.compile(r"[\s,]+(\S+?),*(?=\s)" * 8).match(text, at)):
        raise InputError("its header must have eight numbers after DSAA")
    rows, columns = _shape(header[2], header[1], 2)
    west, east, south, north = (_number("a range", word) for word in header.groups()[2:6])
    dx, dy = (east - west) / (columns - 1), (north - south) / (rows - 1)
    if dx <= 0 or dy <= 0:
        raise InputError("the ranges of x and y in its header must rise")
    values = read_values(text[header.end() :], text.count("\n", 0, header.end()) + 1, rows, columns)
    values[values >= _BLANKED] = np.nan
    return Grid(values, (west - dx / 2, south - dy / 2), (dx, dy))


def _number(name: str, word: str) -> float:
    if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", word):
        raise InputError(f"{name} {word} is ambiguous; use a decimal point")
    try:
        value = float(word.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{name} is {word[:30]!r}; it must be a number")
    return value


def _edge(name: str, word: str) -> float:
    """A number, or an angle such as 35:30:15N."""
    if not (angle := _ANGLE.fullmatch(word)):
        return _number(name, word)
    degrees = sum(float(part or 0) / 60**power for power, part in enumerate(angle.groups()[:3]))
    return float(-degrees if angle[4] in "SWsw" else degrees)


def _shape(rows: str, columns: str, least: int) -> tuple[int, int]:
    counts = _number("the count of rows", rows), _number("the count of columns", columns)
    if any(count < least or count % 1 for count in counts):
        raise InputError(f"it has {columns} x {rows} cells; each count must be {least} or more")
    check_shape(int(counts[0]), int(counts[1]))
    return int(counts[0]), int(counts[1])
