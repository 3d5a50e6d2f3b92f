"""How a text file is laid out: its separator, its header and its rows of data."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeVar

from dgflow.errors import InputError
from dgflow.readers.tables.cells import kind, plain
from dgflow.readers.units import common_unit

_VALUES = ("number", "date", "clock")
_COMMENT = re.compile(r"\s*(#(?!N/?[AV]|[A-Z/0]+[!?]|#+[,;\t]+\S)|//|%\s)")
_WORD = re.compile(r'"[^"]*"|\S+(?: [AaPp][Mm]\b| ?\([^()]{1,30}\)| ?\[[^][]{1,30}\])?')
# Under the names, loggers and agencies put rows of units, statistics and formats.
_UNDER_NAMES = re.compile(
    r"|-|ts|rn|tot|avg|smp|max|min|utc|\d+[sdn]|((yy|mm|dd|hh|ss)\W?)+"
    r"|[hkm]?pa|[cm]?bar|pf|(deg|°|vol|w/m).*|[(\[].*[)\]]"
)
_SUMMARY = re.compile(r"(total|sum|somme|gesamt|mean|average|min|max|count)\w*\b\D*")

T = TypeVar("T")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Layout(NamedTuple):
    separator: str
    names: list[str]  # "" where a column has none
    rows: list[Row]


def sample(items: Sequence[T]) -> Sequence[T]:
    return items[:: max(len(items) // 200, 1)]


def find_layout(text: str) -> Layout:
    lines = text.split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\t ]*', lines[0], re.IGNORECASE):
        lines[0] = ""
    separator = declared[1] if declared else _find_separator(lines)
    rows = list(_split(lines, separator))
    first = _first_data(rows)
    top, names = _header(rows[:first])
    if not names:
        top, names = first, _commented_header(lines, rows[first], separator)
    data = [row for row in rows[top:] if row.cells != names]
    while len(data) > 1 and _is_footer(data[-1]):
        data.pop()
    if separator == " ":
        names = _align(names, data)
    _check_widths(names, data, separator)
    width = len(names) or Counter(len(row.cells) for row in data).most_common(1)[0][0]
    if width > 10_000:
        raise InputError("more than 10,000 columns")
    return Layout(separator, names + [""] * (width - len(names)), data)


def _kinds(cells: list[str]) -> list[str]:
    return [kind(plain(cell)) for cell in cells[:200]]


def _count_values(cells: list[str]) -> int:
    return sum(found in _VALUES for found in _kinds(cells))


def _filled(cells: list[str]) -> int:
    return len(cells) - cells.count("")


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [word.strip('"') for word in _WORD.findall(line)]
    if '"' not in line or separator == "\n":
        return [cell.strip().strip('"') for cell in line.split(separator)]
    return [c.strip() for c in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def _find_separator(lines: list[str]) -> str:
    """A line end stands for a file of one column, and a space for any run of spaces."""
    some = [line[:4000] for line in sample([x for x in lines if x and not _COMMENT.match(x)])]
    if 2 * sum(_kinds(_cells(line, "\n")) == ["date"] for line in some) >= len(some):
        return "\n"
    share = {}
    for separator in "\t;|, ":
        rows = [_cells(line, separator) for line in some]
        share[separator] = [n / _filled(row) for row in rows if (n := _count_values(row)) > 1]
    most = max(map(len, share.values()))
    for separator in "\t;|":  # these are never part of a value, as commas and spaces may be
        if len(share[separator]) >= max(min(most, 2), 1):
            return separator
    if not most:
        return max("\t;|,"[::-1], key="".join(some).count)
    return max(", ", key=lambda separator: sum(share[separator]))


def _split(lines: list[str], separator: str) -> Iterator[Row]:
    index = 0
    while index < len(lines):
        line, number = lines[index], index + 1
        index += 1
        if len(line) > 100_000:
            raise InputError(f"line {number} is longer than 100,000 characters")
        if _COMMENT.match(line):
            continue
        undoubled = line.replace('""', "")
        if line.count('"') % 2 and re.search(rf'(^|{re.escape(separator)})"[^"]*$', undoubled):
            index = _closing_line(lines, index, separator) + 1
            line = " ".join(lines[number - 1 : index])[:100_000]
        if any(cells := _cells(line, separator)):
            yield Row(number, cells)


def _closing_line(lines: list[str], start: int, separator: str) -> int:
    """Where a quoted cell that holds line breaks ends. It may not swallow rows of data."""
    for index in range(start, min(start + 50, len(lines))):
        inside = lines[index].partition('"')[0][:4000]
        if _count_values(_cells(inside, separator)) > 1:
            break
        if lines[index].count('"') % 2:
            return index
    raise InputError(f"line {start}: a quotation mark is not closed")


def _first_data(rows: list[Row]) -> int:
    """The first row that holds a value, of the usual kind, where most rows hold their first."""
    leads: Counter[tuple[int, str]] = Counter()
    for row in sample(rows[len(rows) // 2 :]):
        leads.update([entry for entry in enumerate(_kinds(row.cells)) if entry[1] in _VALUES][:1])
    if not leads:
        raise InputError("no rows of numbers or dates were found")
    (column, usual), _ = leads.most_common(1)[0]
    found = []
    for index, row in enumerate(rows):
        if _kinds(row.cells[column : column + 1]) == [usual]:
            if _count_values(row.cells) > 1:
                return index
            found.append(index)  # perhaps a title such as "2019", perhaps a row with a blank
            if found[-3:] == [index - 2, index - 1, index]:
                return index - 2
    return found[0]


def _header(rows: list[Row]) -> tuple[int, list[str]]:
    """The names among the rows above the data, and the index of the row after them.

    Rows in between that hold values are data, so that a damaged first row is reported.
    """
    wide = any(_filled(row.cells) > 1 for row in rows)
    worded = [i for i, row in enumerate(rows) if _is_names(row.cells, 1 + wide)]
    if not worded:
        return 0, []
    index = last = worded[-1]
    while last + 1 < len(rows) and _is_under_names(rows[last + 1].cells):
        last += 1
    while (
        index - 1 in worded
        and _is_under_names(rows[index].cells)
        and _filled(rows[index - 1].cells) >= _filled(rows[index].cells)
    ):
        index -= 1
    names = list(rows[index].cells)
    for row in rows[index + 1 : last + 1][:1]:
        for column, cell in enumerate(row.cells[: len(names)]):
            if cell.strip("-"):
                names[column] += f" ({cell.strip('()[]')})"
    return last + 1, names


def _is_names(cells: list[str], least: int) -> bool:
    """Whole numbers of four digits or more may be names too: those of stations, or years."""
    kinds = _kinds(cells)
    values = [cell for cell, found in zip(cells, kinds, strict=False) if found in _VALUES]
    if values and (kinds[0] != "text" or re.search(r"\d", cells[0])):
        return False
    named = all(re.fullmatch(r"\d{4,}", cell) for cell in values)
    return named and "text" in kinds and _filled(cells) >= least


def _is_under_names(cells: list[str]) -> bool:
    known = (_UNDER_NAMES.fullmatch(text) or common_unit(text) for text in map(plain, cells))
    return all(known) and not _count_values(cells)


def _commented_header(lines: list[str], first: Row, separator: str) -> list[str]:
    line = next((line for line in reversed(lines[: first.line - 1]) if line.strip()), "")
    cells = _cells(line.lstrip("#/% "), separator)
    fits = len(cells) == len(first.cells) or (separator != " " and len(cells) > 1)
    return cells if _COMMENT.match(line) and fits and not _count_values(cells) else []


def _is_footer(row: Row) -> bool:
    first = plain(next(cell for cell in row.cells if cell))
    is_note = not first[:1].isdigit() and not _count_values(row.cells)
    return is_note or bool(_SUMMARY.fullmatch(first))


def _align(names: list[str], data: list[Row]) -> list[str]:
    """Between spaces, a date and its time of day may share one name."""
    kinds = _kinds(data[0].cells)
    if len(names) == len(kinds) - 1 and names and "clock" in kinds[1:]:
        column = kinds.index("clock", 1)
        return [*names[:column], "", *names[column:]]
    return names


def _check_widths(names: list[str], data: list[Row], separator: str) -> None:
    width = len(names) or len(data[0].cells)
    for line, cells in data:
        if separator == " " and len(cells) != width:
            raise InputError(
                f"line {line} has {len(cells)} values for {width} columns; between spaces it is "
                "unclear which is which, so separate them with commas or tabs"
            )
        if len(cells) > width and _kinds(cells[width : width + 1]) == ["number"]:
            hint = "; with decimal commas, separate columns by semicolons" * (separator == ",")
            raise InputError(f"line {line} has more values than the {width} columns{hint}")
