"""The one reader of tables: columns of a text file, found by name and turned into numbers."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.errors import InputError
from dgflow.readers.quoting import show, suggestion
from dgflow.readers.tables.cells import BLANKS, kind, plain, proven_marks, readings
from dgflow.readers.tables.layout import find_layout, sample
from dgflow.readers.tables.sources import TextSource
from dgflow.readers.text import read_text
from dgflow.readers.units import Unit, common_unit

_CODES = [99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999]
_CODES += [6999, 7999, 8888, 32767, 32768, 65535]


class TextTable:
    def __init__(self, source: TextSource) -> None:
        self.path, self._decimal = source.file, source.decimal
        text = read_text(source.file, 200, source.encoding)
        if not text.strip():
            raise self.error("the file is empty")
        try:
            self._separator, self.names, self._rows = find_layout(text)
        except InputError as error:
            raise self.error(str(error)) from None
        self.lines: Ints = np.array([row.line for row in self._rows])

    def error(self, reason: str, row: int | None = None, column: int | None = None) -> InputError:
        place = "" if row is None else f", line {self.lines[row]}"
        if row is not None and column is not None:
            cell = "".join(self._rows[row].cells[column : column + 1])
            if (typed := re.fullmatch(r"[-+.,\d]+ ?(\D.*)", plain(cell))) and common_unit(typed[1]):
                reason = "has a unit; put units in the header, and only numbers below it"
            reason = f"{show(cell)} in {self.label(column)} {reason}"
        return InputError(f"{self.path}{place}: {reason}")

    def label(self, column: int) -> str:
        return f"column {show(self.names[column]) if self.names[column] else column + 1}"

    def listing(self, columns: Iterable[int] | None = None) -> str:
        chosen = list(range(len(self.names)) if columns is None else columns)
        return ", ".join(show(self.names[c] or str(c + 1)) for c in chosen[:20])

    def texts(self, column: int) -> list[str]:
        return [plain(cells[column]) if column < len(cells) else "" for _, cells in self._rows]

    @cached_property
    def kinds(self) -> list[str]:
        """What most cells of each column are, blanks aside."""
        found = []
        for column in range(len(self.names)):
            cells = [row[column] for _, row in self._rows if column < len(row) and row[column]]
            counts = Counter(kind(plain(cell)) for cell in sample(cells))
            del counts["blank"]
            found.append(counts.most_common(1)[0][0] if counts else "blank")
        return found

    def matching(self, pattern: str) -> list[int]:
        """The columns whose names, as plain words, hold the pattern."""
        return [c for c, name in enumerate(self.names) if re.search(pattern, _words(name))]

    def find(self, name: str, key: str) -> int:
        """The column with this name, or whose name starts with these words, or of this number."""
        wanted = re.escape(_words(name))
        bare = [_words(re.split(r"[(\[]", header)[0]) for header in self.names]
        for columns in (
            [c for c, header in enumerate(self.names) if header == name],
            self.matching(rf"^{wanted}$"),
            [c for c, header in enumerate(bare) if header == _words(name)],
            self.matching(rf"^{wanted}\b"),
            [c for c in range(len(self.names)) if str(c + 1) == name],
        ):
            columns = [c for c in columns if self.kinds[c] not in ("text", "blank")] or columns
            if len(columns) > 1:
                raise self.error(
                    f"{key} = {show(name)} fits several columns, {self.listing(columns)}; "
                    f'give the whole name, or the number, such as "{columns[0] + 1}"'
                )
            if columns:
                return columns[0]
        hint = suggestion(name, self.names)
        raise self.error(f"{key} = {show(name)} is not a column{hint}; there are {self.listing()}")

    def unit(self, column: int, fits: Callable[[Unit], bool]) -> Unit | None:
        """The unit that the column's name states, if it is of a kind that fits."""
        units = map(common_unit, unit_spellings(self.names[column]))
        return next((unit for unit in units if unit and fits(unit)), None)

    def numbers(self, column: int) -> Floats:
        """NaN stands for a blank."""
        texts = self.texts(column)
        found = {text: readings(text) for text in dict.fromkeys(texts) if text not in BLANKS}
        mark = self._decimal or self._find_mark(found)
        values = {}
        for text, reading in found.items():
            options = {reading[m] for m in mark if m in reading}
            if len(options) != 1 or not np.isfinite(value := options.pop()):
                raise self.error(self._fault(reading, mark), texts.index(text), column)
            values[text] = value
        return np.array([values.get(text, np.nan) for text in texts])

    def values(self, column: int, missing: tuple[float, ...] = ()) -> Floats:
        """Measurements, with NaN for blanks and the codes given. Other codes are refused."""
        values = self.numbers(column)
        values[np.isin(values, missing)] = np.nan
        size = np.abs(values)
        suspect = np.isin(size, _CODES) & ((size > 100) | (values < 0)) | (size >= 1e20)
        usual = np.nanmax(size[~suspect], initial=0)
        for row in np.flatnonzero(suspect & ((size > 2 * usual) | (values == -9999)))[:1]:
            reason = (
                f"looks like a code for no value; in a series, set missing = {values[row]:.10g}; "
                "if it is a measurement, change its last digit"
            )
            raise self.error(reason, row, column)
        return values

    def _find_mark(self, found: dict[str, dict[str, float]]) -> str:
        """The decimal mark, or both if the file leaves it open."""
        marks = proven_marks(found.values()) or proven_marks(
            readings(plain(cell)) for _, cells in sample(self._rows) for cell in cells[:200]
        )
        if len(marks) == 1:
            return marks.pop()
        if marks and proven_marks(found.values()):
            return next(mark for reading in found.values() if len(reading) == 1 for mark in reading)
        # Semicolons come from countries where a point may mark thousands.
        return ".," if self._separator == ";" or any("," in text for text in found) else "."

    @staticmethod
    def _fault(reading: dict[str, float], mark: str) -> str:
        if not reading or not np.isfinite(list(reading.values())).all():
            return "is not a number"
        if len(mark) == 1:
            return f'does not have the decimal mark "{mark}" of the other numbers'
        return f'may be {reading["."]:g} or {reading[","]:g}; set decimal = "." or ","'


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+|[#%]", plain(name)))


def unit_spellings(name: str) -> Iterator[str]:
    """What may be the unit in a header such as "Rain (mm/h)", "rain_mm_h" or "Q, m3 s-1"."""
    name = plain(name)[:200]
    yield from re.findall(r"[(\[]([^()[\]]*)[)\]]", name)
    name = re.sub(r"[(\[].*", "", name)
    if re.search(r"(0[.,]0*1|1/10+|tenths?( of)?|hundredths?( of)?|\de-?\d+|\^-?\d+)[ _]", name):
        return  # a multiple of the unit that follows
    words = re.findall(r"[^\s_,]+", re.sub(r"[ _]per[ _]| ?/ ?", "/", name))
    for count in (2, 1):
        tail = words[-count:]
        yield (" " if re.search(r"-\d$", name.strip()) else "/").join(tail)
    yield from "".join(words[-1:]).split("/", 1)[1:]  # as in "t / min"
