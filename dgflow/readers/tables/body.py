"""The rows of data, packed so that a column of millions is read without an object to each cell."""

import re
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dgflow.arrays import Ints, Mask, starts
from dgflow.errors import InputError
from dgflow.readers.tables.cells import kinds_of
from dgflow.readers.tables.layout import Layout, is_footer
from dgflow.readers.tables.lines import LONGEST, rows_of

Bytes: TypeAlias = NDArray[np.uint8]
Strings: TypeAlias = NDArray[np.bytes_]

_BLOCK = 2**19  # bytes that are worked on at a time: their arrays stay in the cache
_WIDEST = 240  # bytes of a cell that count; numbers and dates are far shorter
_TOP = 2_000  # bytes of a block that show how its lines end
_GLUED, _REMARK = re.compile(rb'["(\[]| [AaPp][Mm]'), re.compile(rb"\n[^\w\n]*[#%/]")
_END, _QUOTE = ord("\n"), ord('"')


class Body:
    """Blocks of whole rows. Every row has `width` cells, and a line end follows each cell."""

    def __init__(self, data: bytes, layout: Layout, tell: Callable[[float], None]) -> None:
        self.width, self._blocks = len(layout.names), list[bytes]()
        lines: list[NDArray[np.int32]] = [np.zeros(0, np.int32)]
        start, number, fault = layout.start, layout.line, (np.inf, "")
        while start < len(data):
            tell(start / len(data))
            stop = data.find(b"\n", start + _BLOCK) + 1 or len(data)
            if block := _packed(data[start:stop], layout):
                count = block.count(b"\n") // self.width
                lines.append(np.arange(number, number + count, dtype=np.int32))
                start, number = stop, number + count
            else:
                cells, numbers = list[str](), []
                for row in rows_of(data, layout.separator, start, number):
                    if any(row.cells) and row.cells != layout.header:
                        if reason := _misfit(row.cells, layout):
                            fault = min(fault, (row.line, reason))
                        cells += (row.cells + [""] * self.width)[: self.width]
                        numbers.append(row.line)
                    start, number = row.stop, row.line + row.span
                    if start >= stop:
                        break
                block = "\n".join([*cells, ""]).encode()
                lines.append(np.array(numbers, np.int32))
            self._blocks.append(block)
        self.lines = np.concatenate(lines)
        self._firsts = starts(np.array([len(part) for part in lines[1:]], np.int64))
        count = len(self.lines)
        while count > 1 and is_footer(next(self.rows(np.array([count - 1])))):
            count -= 1
        if count < len(self.lines):
            self.keep(np.arange(len(self.lines)) < count)
        if not count:
            raise InputError("no rows of numbers or dates were found")
        if fault[0] <= self.lines[-1]:
            raise InputError(f"line {fault[0]} {fault[1]}")

    def keep(self, chosen: Mask) -> None:
        for index, block in enumerate(self._blocks):
            if not (part := chosen[self._firsts[index] : self._firsts[index + 1]]).all():
                lengths = np.diff(self._edges(block)[:: self.width])
                self._blocks[index] = _view(block)[np.repeat(part, lengths)].tobytes()
        self.lines = self.lines[chosen]
        self._firsts = np.flatnonzero(chosen).searchsorted(self._firsts)

    def rows(self, wanted: Ints) -> Iterator[list[str]]:
        owners = self._firsts.searchsorted(wanted, "right") - 1
        for index in np.unique(owners):
            block = self._blocks[index]
            edges = self._edges(block)[:: self.width]
            for row in wanted[owners == index] - self._firsts[index]:
                cells = block[edges[row] : edges[row + 1] - 1].decode().split("\n")
                yield [cell.strip() for cell in cells]

    def column(self, column: int) -> Iterator[tuple[slice, Strings]]:
        """A block at a time: its rows, and their cells."""
        for index, block in enumerate(self._blocks):
            if block:
                edges, step = self._edges(block), self.width
                cells = cut(_view(block), edges[column:-1:step], edges[column + 1 :: step] - 1)
                yield slice(self._firsts[index], self._firsts[index + 1]), np.strings.strip(cells)

    @staticmethod
    def _edges(block: bytes) -> Ints:
        """Where each cell starts, and where the block ends."""
        return np.append(0, np.flatnonzero(_view(block) == _END) + 1)


def cut(text: Bytes, begins: Ints, ends: Ints) -> Strings:
    lengths = ends - begins
    width = int(np.clip(lengths.max(), 1, _WIDEST))
    letters = sliding_window_view(np.append(text, np.zeros(width, np.uint8)), width)[begins]
    if lengths.min() < width:
        letters *= np.arange(width) < lengths[:, None]
    return letters.view(f"S{width}")[:, 0]


def letters_of(cells: Strings) -> Bytes:
    """(cell, place), padded with zeros."""
    return np.ascontiguousarray(cells).view(np.uint8).reshape(len(cells), -1)


def _view(block: bytes) -> Bytes:
    return np.frombuffer(block, np.uint8)


def _packed(lines: bytes, layout: Layout) -> bytes | None:
    """Lines that are all simple rows of data need only their separators replaced. Else None."""
    separator, width = layout.separator, len(layout.names)
    if not (isinstance(separator, str) and separator.isascii()) or _may_be_odd(lines, layout):
        return None
    lines, spare = lines.removesuffix(b"\n") + b"\n", separator.encode() + b"\n"
    while separator not in " \n" and lines.find(spare, 0, _TOP) >= 0:  # empty cells at the end
        lines = lines.replace(spare, b"\n")
    text = _single_spaced(_view(lines)) if separator == " " else _view(lines).copy()
    marks = np.flatnonzero((text == ord(separator)) | (text == _END))
    if len(quotes := np.flatnonzero(text == _QUOTE)):
        beside = np.append(text[quotes[::2] - 1], text[quotes[1::2] + 1])
        inside = quotes.searchsorted(marks) % 2 == 1
        if not np.isin(beside, [ord(separator), _END]).all() or _END in text[marks[inside]]:
            return None
        marks = marks[~inside]
    lasts = np.flatnonzero(text[marks] == _END)
    ends, counts = marks[lasts], np.diff(lasts, prepend=-1)
    begins = np.append(0, ends[:-1] + 1)
    if counts.max() > min(width, layout.widest) or (separator == " " and counts.min() < width):
        return None
    if (ends - begins).max() > LONGEST or np.minimum.reduceat(text - ord("0"), begins).max() > 9:
        return None  # a line with no digit may be empty
    text[marks] = _END
    if counts.min() < width:
        text = np.insert(text, np.repeat(ends, width - counts), _END)
    return text.tobytes().replace(b'"', b"")


def _may_be_odd(lines: bytes, layout: Layout) -> bool:
    """Whether there may be a comment, the header again, or a cell that has spaces in it."""
    if layout.header and max(layout.header, key=len).encode() in lines:
        return True
    if layout.separator == " " and (not lines.isascii() or _GLUED.search(lines)):
        return True
    return any(mark in lines for mark in (b"#", b"%", b"//")) and bool(
        _REMARK.search(b"\n" + lines)
    )


def _single_spaced(text: Bytes) -> Bytes:
    blank = (text == ord(" ")) | (text == ord("\t"))
    text = np.where(blank, np.uint8(ord(" ")), text)[~(blank & np.append(True, blank[:-1]))]
    by_end = np.roll(text == _END, 1) | np.roll(text == _END, -1)
    return np.asarray(text[~((text == ord(" ")) & by_end)])


def _misfit(cells: list[str], layout: Layout) -> str:
    width = layout.widest
    if layout.separator == " " and len(cells) != width:
        return (
            f"has {len(cells)} values for {width} columns; between spaces it is unclear which is "
            "which, so set widths, or header_line and data_line if this is no row of data"
        )
    if len(cells) > width and kinds_of(cells[width : width + 1]) == ["number"]:
        hint = "with decimal commas, separate columns by semicolons; " * (layout.separator == ",")
        return (
            f"has more values than the {width} columns; {hint}"
            "if the columns are not those of the header, set header_line or separator"
        )
    return ""
