"""A text as rows of cells."""

import csv
import re
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple, TypeAlias

from dgflow.errors import InputError
from dgflow.readers.tables.cells import count_values

COMMENT = re.compile(r"\s*(#(?!N/?[AV]|[A-Z/0]+[!?]|#+[,;\t]+\S)|//|%\s)")
LONGEST = 100_000  # characters in a line
_WORD = re.compile(r'"[^"]*"|\S+(?: [AaPp][Mm](?!\S)| ?\([^()]{1,30}\)| ?\[[^][]{1,30}\])?')

# A line end stands for a file of one column, and a space for any run of spaces and tabs.
# Columns of fixed width are given by where each starts.
Separator: TypeAlias = str | tuple[int, ...]


class Row(NamedTuple):
    line: int
    cells: list[str]
    start: int = 0  # in the file's bytes
    stop: int = 0
    span: int = 1  # in lines


def cells_of(line: str, separator: Separator) -> list[str]:
    if isinstance(separator, tuple):
        return [line[start:stop].strip() for start, stop in pairwise((*separator, len(line)))]
    if separator == " ":
        return [word.strip('"') for word in _WORD.findall(line)]
    if '"' not in line or separator == "\n":
        return [cell.strip().strip('"') for cell in line.split(separator)]
    return [c.strip() for c in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def lines_of(data: bytes, start: int = 0) -> Iterator[tuple[str, int]]:
    """Each with where the next starts."""
    while start < len(data):
        stop = data.find(b"\n", start) + 1 or len(data)
        yield (
            data[start : min(stop, start + 5 * LONGEST)].decode(errors="ignore").rstrip("\n"),
            stop,
        )
        start = stop


def rows_of(data: bytes, separator: Separator, start: int = 0, number: int = 1) -> Iterator[Row]:
    """From a place in the file, which is line `number`. A comment is a row of no cells."""
    lines = lines_of(data, start)
    for line, stop in lines:
        if len(line) > LONGEST:
            raise InputError(f"line {number} is longer than {LONGEST:,} characters")
        comment, span = COMMENT.match(line), 1
        if not comment and line.count('"') % 2 and _opens_a_cell(line, separator):
            rest = _rest_of_cell(lines, separator, number)
            line, stop, span = " ".join([line, *(t for t, _ in rest)]), rest[-1][1], 1 + len(rest)
        yield Row(number, [] if comment else cells_of(line[:LONGEST], separator), start, stop, span)
        start, number = stop, number + span


def _rest_of_cell(
    lines: Iterator[tuple[str, int]], separator: Separator, number: int
) -> list[tuple[str, int]]:
    """The further lines of a quoted cell with line breaks. It may not swallow rows of data."""
    taken = []
    for line, stop in islice(lines, 50):
        if count_values(cells_of(line.partition('"')[0][:4000], separator)) > 1:
            break
        taken.append((line, stop))
        if line.count('"') % 2:
            return taken
    raise InputError(f"line {number}: a quotation mark is not closed")


def _opens_a_cell(line: str, separator: Separator) -> bool:
    return isinstance(separator, str) and bool(
        re.search(rf'(^|{re.escape(separator)})"[^"]*$', line.replace('""', ""))
    )
