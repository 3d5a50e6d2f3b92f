"""How a text is laid out: its separator, its header, and where its rows of data start."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, takewhile
from typing import NamedTuple, TypeVar

from dgflow.errors import InputError
from dgflow.readers.tables.cells import VALUES, count_values, kinds_of, plain
from dgflow.readers.tables.keys import Keys
from dgflow.readers.tables.lines import COMMENT, Row, Separator, cells_of, rows_of
from dgflow.readers.tables.zones import offset_of
from dgflow.readers.units import common_unit

_HEAD = 400_000  # bytes at the top of a file that show its layout
_MOST_COLUMNS = 10_000
# Under the names, loggers and agencies put rows of units, statistics and formats.
_UNDER_NAMES = re.compile(
    r"|-+|ts|rn|tot|avg|smp|max|min|utc|\d+[sdn]|((yy|mm|dd|hh|ss)\W?)+"
    r"|[hkm]?pa|[cm]?bar|pf|(deg|°|vol|w/m).*|[(\[].*[)\]]"
)
_SUMMARY = re.compile(r"(total|sum|somme|gesamt|mean|average|min|max|count)\w*\b\D*")
_RULER = re.compile(r"-{2,}( +-{2,})+ *")

T = TypeVar("T")


class Layout(NamedTuple):
    separator: Separator
    names: list[str]  # "" where a column has none
    header: list[str]  # the row that gave them, which may come again among the data
    widest: int  # the cells that a row may have
    start: int  # of the data, in the file's bytes
    line: int  # and its number


def sample(items: Sequence[T]) -> Sequence[T]:
    return items[:: max(len(items) // 200, 1)]


def head_of(data: bytes) -> str:
    return data[: data.find(b"\n", _HEAD) + 1 or None][: 2 * _HEAD].decode(errors="ignore")


def find_layout(data: bytes, keys: Keys) -> Layout:
    lines = head_of(data).split("\n")
    for name in ("header_line", "data_line"):
        if (getattr(keys, name) or 0) > len(lines):
            raise InputError(f"{name} is past the {len(lines):,} lines that may head the file")
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t ]*', lines[0], re.IGNORECASE)
    above = keys.data_line - 1 if keys.data_line else keys.header_line or int(bool(declared))
    separator: Separator = (
        tuple(accumulate(keys.widths[:-1], initial=0))
        if keys.widths
        else keys.separator or (declared[1] if declared else _find_separator(lines, above))
    )
    rows = _rows(data, lines, separator, above)
    if keys.header_line or keys.data_line:
        first = 0 if keys.data_line else len(list(takewhile(_is_wordy, rows)))
        header = _given_header(lines, keys, separator, rows[first:])
        between = (
            lines[keys.header_line or len(lines) : rows[first].line - 1] if rows[first:] else []
        )
        under = [Row(0, cells_of(line, separator)) for line in between if not COMMENT.match(line)]
    else:
        first, header, under = _found_header(lines, rows, separator, keys)
    if not rows[first:]:
        raise InputError("no rows of numbers or dates were found")
    names, top = _with_units(header, under), rows[first]
    if separator == " ":
        names = _align(names, top)
    widths = Counter(len(row.cells) for row in rows[first:])
    if (width := len(names) or widths.most_common(1)[0][0]) > _MOST_COLUMNS:
        raise InputError(f"more than {_MOST_COLUMNS:,} columns")
    widest = len(names) or len(top.cells)
    return Layout(separator, names or [""] * width, header, widest, top.start, top.line)


def is_footer(cells: list[str]) -> bool:
    first = plain(next((cell for cell in cells if cell), ""))
    is_note = not first[:1].isdigit() and not count_values(cells)
    return is_note or bool(_SUMMARY.fullmatch(first))


def _rows(data: bytes, lines: list[str], separator: Separator, skipped: int) -> list[Row]:
    """Those of the head that hold anything, after so many lines."""
    start = sum(len(line.encode()) + 1 for line in lines[:skipped])
    rows = takewhile(
        lambda row: row.line <= len(lines), rows_of(data, separator, start, skipped + 1)
    )
    return [row for row in rows if any(row.cells)]


def _filled(cells: list[str]) -> int:
    return len(cells) - cells.count("")


def _is_wordy(row: Row) -> bool:
    return not count_values(row.cells)


def _find_separator(lines: list[str], above: int) -> Separator:
    if starts := _ruled_columns(lines):
        return starts
    filled = [line[:4000] for line in lines[above:] if line and not COMMENT.match(line)]
    some = sample(filled)
    if _is_one_column(some, lines[above - 1 : above] + filled):
        return "\n"
    rows = {separator: [cells_of(line, separator) for line in some] for separator in "\t;|, "}
    full = {key: [count_values(row) > 1 for row in found] for key, found in rows.items()}
    most = max(map(sum, full.values()))
    for separator in "\t;|":  # these are never part of a value, as commas and spaces may be
        if sum(full[separator]) >= max(min(most, 2), 1):
            return " " if separator == "\t" and _is_spaced_too(rows[separator]) else separator
    if not most:
        return max("\t;|,"[::-1], key="".join(some).count)
    data = [index for index, pair in enumerate(zip(full[","], full[" "], strict=True)) if any(pair)]
    if not any(full[","]):
        return " "
    return max(", ", key=lambda separator: sum(_in_values(rows[separator][i]) for i in data))


def _in_values(cells: list[str]) -> float:
    """The share of a row's characters that are those of values."""
    sizes = [len(cell.replace(" ", "").strip(",")) for cell in cells[:200]]
    valued = (size for size, kind in zip(sizes, kinds_of(cells), strict=True) if kind in VALUES)
    return sum(valued) / max(sum(sizes), 1)


def _is_spaced_too(rows: list[list[str]]) -> bool:
    """Whether most rows start with a cell that is several numbers, as "2019 04 13"."""
    firsts = [row[0] for row in rows if len(row) > 1]
    return 2 * sum(bool(re.fullmatch(r"\d{4}( +\d\d?){2,}", cell)) for cell in firsts) > len(firsts)


def _ruled_columns(lines: list[str]) -> tuple[int, ...]:
    """Where the dashes under a header start, if no row runs across such a place."""
    for index, line in enumerate(lines[:200]):
        if _RULER.fullmatch(line):
            starts = tuple(found.start() for found in re.finditer("-+", line))
            rows = lines[max(index - 1, 0) :]
            if not any(row[start - 1 : start].strip() for row in rows for start in starts[1:]):
                return starts
    return ()


def _is_one_column(some: Sequence[str], top: list[str]) -> bool:
    """In "09:00:00,5" the comma starts a value, unless a header of one name says otherwise."""

    def is_date(line: str) -> bool:
        return kinds_of(cells_of(line, "\n")) == ["date"]

    dates = [line for line in some if is_date(line)]
    if 2 * len(dates) < len(some):
        return False
    titles = list(takewhile(lambda line: not is_date(line), top))
    if any(re.search(r":\d\d,", line) for line in dates):
        return bool(titles) and len(cells_of(titles[-1], ",")) == 1
    return True


def _given_header(lines: list[str], keys: Keys, separator: Separator, rows: list[Row]) -> list[str]:
    if keys.header_line:
        line = lines[keys.header_line - 1]
        if not any(cells := cells_of(line, separator)):
            raise InputError(f"header_line = {keys.header_line} is an empty line")
        return _uncommented(line, separator, rows[0]) if rows and COMMENT.match(line) else cells
    if keys.header_line == 0 or not rows:
        return []
    line = next((line for line in reversed(lines[: rows[0].line - 1]) if line.strip()), "")
    cells = _uncommented(line, separator, rows[0])
    return cells if len(cells) == len(rows[0].cells) and _is_names(cells, 1) else []


def _found_header(
    lines: list[str], rows: list[Row], separator: Separator, keys: Keys
) -> tuple[int, list[str], list[Row]]:
    """The index of the first row of data, the names, and the rows under them."""
    first, headless = _first_data(rows), keys.header_line == 0
    top, named, under = (0, [], []) if headless else _header(rows[:first], keys.weather)
    line = next((line for line in reversed(lines[: rows[first].line - 1]) if line.strip()), "")
    cells, width = _uncommented(line, separator, rows[first]), len(rows[first].cells)
    if COMMENT.match(line) and not headless and not count_values(cells):
        if named and len(named) != width == len(cells):  # the others were prose
            return first, cells, []
        if not named and (len(cells) == width or (separator != " " and len(cells) > 1)):
            return first, cells, []
    return (top, named, under) if named else (first, [], [])


def _uncommented(line: str, separator: Separator, first: Row) -> list[str]:
    """A "#" may head a column of its own, the rows' numbers."""
    cells = cells_of(line, separator)
    if cells[:1] == ["#"] and len(cells) == len(first.cells):
        return cells
    marks = len(line) - len(line.lstrip("#/% "))
    return cells_of(" " * marks * isinstance(separator, tuple) + line[marks:], separator)


def _first_data(rows: list[Row]) -> int:
    """The first row that holds a value, of the usual kind, where most rows hold their first."""
    leads: Counter[tuple[int, str]] = Counter()
    for row in sample(rows[len(rows) // 2 :]):
        leads.update([entry for entry in enumerate(kinds_of(row.cells)) if entry[1] in VALUES][:1])
    if not leads:
        raise InputError("no rows of numbers or dates were found")
    (column, usual), _ = leads.most_common(1)[0]
    found: list[int] = []
    for index, row in enumerate(rows):
        if kinds_of(row.cells[column : column + 1]) == [usual]:
            if count_values(row.cells) > 1:
                while found[-1:] == [index - 1] and _is_like(rows[index - 1], row):
                    index = found.pop()
                return index
            found.append(index)  # perhaps a title such as "2019", perhaps a row with a blank
            if found[-3:] == [index - 2, index - 1, index]:
                return index - 2
    return found[0]


def _is_like(row: Row, data: Row) -> bool:
    """Whether a row with one value is data too: it has as many cells, and that one is as long."""
    lengths = [len(next(filter(None, one.cells))) for one in (row, data)]
    return len(row.cells) == len(data.cells) and abs(lengths[0] - lengths[1]) <= 3


def _header(rows: list[Row], weather: bool) -> tuple[int, list[str], list[Row]]:
    """Among the rows above the data: the index after the header, its names, and the rows under.

    Rows in between that hold values are data, so that a damaged first row is reported.
    """
    wide = any(_filled(row.cells) > 1 for row in rows)
    worded = [i for i, row in enumerate(rows) if _is_names(row.cells, 1 + wide)]
    if not worded:
        return 0, [], []
    index = last = worded[-1]
    while last + 1 < len(rows) and _is_under_names(rows[last + 1].cells, weather):
        last += 1
    while (
        index - 1 in worded
        and _is_under_names(rows[index].cells, weather)
        and _filled(rows[index - 1].cells) >= _filled(rows[index].cells)
    ):
        index -= 1
    return last + 1, rows[index].cells, rows[index + 1 : last + 1]


def _with_units(header: list[str], under: list[Row]) -> list[str]:
    names = list(header)
    for column, cell in enumerate(under[0].cells[: len(names)] if under else ()):
        if cell.strip("-"):
            names[column] += f" ({cell.strip('()[]')})"
    return names


def _is_names(cells: list[str], least: int) -> bool:
    """Whole numbers of four digits or more may be names too: those of stations, or years."""
    kinds = kinds_of(cells)
    values = [cell for cell, found in zip(cells, kinds, strict=False) if found in VALUES]
    if values and (kinds[0] != "text" or re.search(r"\d", cells[0])):
        return False
    named = all(re.fullmatch(r"\d{4,}", cell) for cell in values)
    return named and "text" in kinds and _filled(cells) >= least


def _is_under_names(cells: list[str], weather: bool) -> bool:
    """A letter or two may be a name, such as K or Kn, unless weather is wanted."""
    known = (
        _UNDER_NAMES.fullmatch(text)
        or common_unit(text, weather or len(text) > 2)
        or offset_of(text) is not None
        for text in map(plain, cells)
    )
    return all(known) and not count_values(cells)


def _align(names: list[str], first: Row) -> list[str]:
    """Between spaces, a date and its time of day may share one name."""
    kinds = kinds_of(first.cells)
    if len(names) == len(kinds) - 1 and names and "clock" in kinds[1:]:
        column = kinds.index("clock", 1)
        return [*names[:column], "", *names[column:]]
    return names
