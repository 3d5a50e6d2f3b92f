"""The one reader of tables: columns of a text or a sheet, found by name, as numbers or texts."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dgflow.arrays import Floats, Mask
from dgflow.errors import InputError
from dgflow.readers.progress import Reading
from dgflow.readers.quoting import show, suggestion
from dgflow.readers.tables import workbook
from dgflow.readers.tables.body import Body, Strings, letters_of
from dgflow.readers.tables.cells import BLANKS, kind, plain, proven_marks, readings
from dgflow.readers.tables.formats import recognise
from dgflow.readers.tables.headers import unit_of, words_of
from dgflow.readers.tables.keys import Keys
from dgflow.readers.tables.layout import find_layout, head_of, sample
from dgflow.readers.text import as_utf8, read_bytes
from dgflow.readers.units import Unit, common_unit

_LIMIT = 2_000  # MB: a century by the minute is half of that
_SAMPLED = 20_000  # cells, spread over the file, that show what its columns hold
_CODES = [99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999]
_CODES += [6999, 7999, 8888, 32767, 32768, 65535]


class Texts(NamedTuple):
    """A column as its distinct texts, made plain, and which of them each row has."""

    words: list[str]
    which: NDArray[np.int32]

    def each(self, values: Sequence[float]) -> Floats:
        """The value of each row, from that of each word."""
        return np.array(values, np.float64)[self.which]

    def row(self, word: int) -> int:
        return int((self.which == word).argmax())


def _runs(cells: Strings) -> tuple[Strings, NDArray[np.intp]]:
    """Each cell that differs from the one above, and how often it repeats: most of a gauge's do."""
    firsts = np.flatnonzero(np.append(True, cells[1:] != cells[:-1]))
    return cells[firsts], np.diff(firsts, append=len(cells))


class Gatherer:
    """Makes Texts a block at a time."""

    def __init__(self, rows: int) -> None:
        self._codes: dict[bytes, int] = defaultdict(count().__next__)
        self._which = np.empty(rows, np.int32)

    def add(self, rows: slice, cells: Strings) -> None:
        cells, repeats = _runs(cells)
        codes = np.fromiter(map(self._codes.__getitem__, cells.tolist()), np.int32, len(cells))
        self._which[rows] = np.repeat(codes, repeats)

    def texts(self) -> Texts:
        return Texts([plain(cell.decode(errors="ignore")) for cell in self._codes], self._which)


class Table:
    def __init__(self, keys: Keys) -> None:
        self.path, self.sheet, self._step = keys.file, "", 1
        data = read_bytes(keys.file, _LIMIT)
        self.size, self._reading = len(data), Reading(keys.file, len(data))
        if not data.startswith(workbook.SIGNATURES):
            data = as_utf8(data, keys.file, keys.encoding)
        try:
            if data.startswith(workbook.SIGNATURES):
                self._reading.update("the workbook", 0.0)
                self.sheet, text = workbook.sheet_text(data, keys)
                keys = keys.over({"separator": "\t"} if "\t" in text else {})
                data = text.encode()
            elif keys.sheet:
                raise InputError("sheet is given, but this is no workbook")
            if not data or data.isspace():
                raise InputError("the file is empty")
            if re.match(rb"\s*<(\?xml|!doctype|html|table)", data, re.IGNORECASE):
                raise InputError("a web page or XML; open it in a spreadsheet, and save it as CSV")
            self.format, stated = recognise(head_of(data))
            self.keys = keys.over(stated)
            layout = find_layout(data, self.keys)
            self._separator, self.names = layout.separator, layout.names
            self._body = Body(data, layout, lambda share: self._reading.update("rows", share))
        except InputError as error:
            raise self.error(str(error)) from None
        self._choose(self.keys.only or {})

    @property
    def lines(self) -> NDArray[np.int32]:
        return self._body.lines[:: self._step]

    def reverse(self) -> None:
        """From now on the file's last row is the first."""
        self._step = -self._step

    def assume(self, defaults: Mapping[str, object]) -> None:
        """Takes on the keys that a known format has for the column of values."""
        given, self.keys = self.keys.only or {}, self.keys.over(defaults)
        self._choose({n: words for n, words in (self.keys.only or {}).items() if n not in given})

    def _choose(self, only: Mapping[str, Sequence[str]]) -> None:
        for name, wanted in only.items():
            column = self.names.index(name) if name in self.names else self.find(name, "only", True)
            texts = self.texts(column)
            chosen = np.isin(texts.words, [plain(word) for word in wanted])[texts.which]
            if not chosen.any():
                held = ", ".join(map(show, list(dict.fromkeys(texts.words))[:10]))
                reason = f"no row has {show(wanted[0])} in {self.label(column)}, which holds {held}"
                raise self.error(f"{reason}; choose among these with only")
            self._body.keep(chosen)
            for stale in ("_sampled", "kinds"):
                self.__dict__.pop(stale, None)

    def error(self, reason: str, row: int | None = None, column: int | None = None) -> InputError:
        place = f", sheet {show(self.sheet)}" * bool(self.sheet)
        place += "" if row is None else f", line {self.lines[row]}"
        if row is not None and column is not None:
            cell = self.cell(row, column)
            if (typed := re.fullmatch(r"[-+.,\d]+ ?(\D.*)", plain(cell))) and common_unit(typed[1]):
                reason = "has a unit; put units in the header, and only numbers below it"
            reason = f"{show(cell)} in {self.label(column)} {reason}"
        return InputError(f"{self.path}{place}: {reason}")

    def refuse(self, bad: Mask, reason: str, column: int | None) -> None:
        if bad.any():
            raise self.error(reason, int(bad.argmax()), column)

    def cell(self, row: int, column: int) -> str:
        place = range(len(self.lines))[:: self._step][row]
        return next(self._body.rows(np.array([place])))[column]

    def label(self, column: int) -> str:
        return f"column {show(self.names[column]) if self.names[column] else column + 1}"

    def listing(self, columns: Iterable[int] | None = None) -> str:
        chosen = list(range(len(self.names)) if columns is None else columns)
        return ", ".join(show(self.names[c] or str(c + 1)) for c in chosen[:20])

    @cached_property
    def _sampled(self) -> list[list[str]]:
        rows = len(self.lines)
        taken = min(rows, max(_SAMPLED // len(self.names), 200))
        return list(self._body.rows(np.linspace(0, rows - 1, taken).astype(np.int64)))

    def some(self, column: int) -> list[str]:
        """A sample of the column's cells that are not empty, made plain."""
        return [plain(cell) for cell in sample([r[column] for r in self._sampled if r[column]])]

    @cached_property
    def kinds(self) -> list[str]:
        """What most cells of each column are, blanks aside."""
        found = []
        for column in range(len(self.names)):
            counts = Counter(map(kind, self.some(column)))
            del counts["blank"]
            found.append(counts.most_common(1)[0][0] if counts else "blank")
        return found

    def matching(self, pattern: str) -> list[int]:
        """The columns whose names, as plain words, hold the pattern."""
        return [c for c, name in enumerate(self.names) if re.search(pattern, words_of(name))]

    def find(self, name: str, key: str, wordy: bool = False) -> int:
        """The column with this name, or whose name starts with these words, or of this number.

        Failing those, the one in this unit, since a row of units may be taken for the names.
        Of several, those that hold values count, or those that hold words if it is `wordy`.
        """
        wanted = re.escape(words_of(name))
        bare = [words_of(re.split(r"[(\[]", header)[0]) for header in self.names]
        for columns in (
            [c for c, header in enumerate(self.names) if header == name],
            self.matching(rf"^{wanted}$"),
            [c for c, header in enumerate(bare) if header == words_of(name)],
            self.matching(rf"^{wanted}\b"),
            [c for c in range(len(self.names)) if str(c + 1) == name],
            self.matching(rf" {wanted}$") if self._is_unit(name) else [],
        ):
            likely = [c for c in columns if (self.kinds[c] in ("text", "blank")) == wordy]
            if len(columns := likely or columns) > 1:
                raise self.error(
                    f"{key} = {show(name)} fits several columns, {self.listing(columns)}; "
                    f'give the whole name, or the number, such as "{columns[0] + 1}"'
                )
            if columns:
                return columns[0]
        hint = suggestion(name, self.names)
        raise self.error(f"{key} = {show(name)} is not a column{hint}; there are {self.listing()}")

    def _is_unit(self, name: str) -> bool:
        return common_unit(plain(name).strip("()[]"), self.keys.weather) is not None

    def unit(self, column: int, fits: Callable[[Unit], bool]) -> Unit | None:
        """The unit that the column's name states, if it is of a kind that fits."""
        found = unit_of(self.names[column], fits)
        return found[1] if found else None

    def blocks(self, column: int) -> Iterator[tuple[slice, Strings]]:
        """The column's rows and cells, some thousands at a time, in the file's order."""
        for rows, cells in self._body.column(column):
            self._reading.update(self.label(column), rows.start / len(self.lines))
            yield rows, cells

    def texts(self, column: int) -> Texts:
        gatherer = Gatherer(len(self.lines))
        for rows, cells in self.blocks(column):
            gatherer.add(rows, cells)
        words, which = gatherer.texts()
        return Texts(words, which[:: self._step])

    def numbers(self, column: int, words: Mapping[str, float] | None = None) -> Floats:
        """NaN stands for a blank. `words` are texts that stand for a value."""
        known = dict.fromkeys(BLANKS, np.nan) | dict(words or {})
        mark = self.keys.decimal or self._find_mark(column)
        usual = np.zeros(256, bool)
        usual[list(b"\x000123456789+-eE" + mark.encode() * (len(mark) == 1))] = True

        def reading(text: str) -> dict[str, float]:
            return readings(text.rstrip(self.keys.flags))

        def value(cell: bytes) -> float:  # infinite if it has none
            if (text := plain(cell.decode(errors="ignore"))) in known:
                return known[text]
            options = {number for m, number in reading(text).items() if m in mark}
            return options.pop() if len(options) == 1 else np.inf

        values = np.empty(len(self.lines))
        for rows, block in self.blocks(column):
            cells, repeats = _runs(block)
            letters, numbers = letters_of(cells), np.empty(len(cells))
            easy = usual[letters].all(axis=1) & (letters - ord("0") < 10).any(axis=1)
            pointed = np.where(letters == ord(","), np.uint8(ord(".")), letters)
            try:
                numbers[easy] = pointed.view(cells.dtype)[easy, 0].astype(np.float64)
            except ValueError:
                easy = np.zeros(len(cells), bool)
            others = cells[~easy].tolist()
            found = {cell: value(cell) for cell in set(others)}
            numbers[~easy] = [found[cell] for cell in others]
            values[rows] = np.repeat(numbers, repeats)
        values = values[:: self._step]
        for row in np.flatnonzero(np.isinf(values))[:1]:
            cell = self.cell(row, column)
            raise self.error(
                _fault(cell, reading(plain(cell)), mark, words is not None), row, column
            )
        return values

    def values(self, column: int) -> Floats:
        """Measurements, with NaN for blanks and the codes given. Other codes are refused."""
        meanings = dict.fromkeys(self.keys.trace or (), 0.0)
        meanings |= dict.fromkeys(self.keys.missing or (), np.nan)
        values = self.numbers(
            column, {plain(k): v for k, v in meanings.items() if isinstance(k, str)}
        )
        for code, meaning in meanings.items():
            if not isinstance(code, str):
                values[values == code] = meaning
        rows = np.flatnonzero((values > 100) | (values <= -99))
        rows = rows[np.isin(abs(values[rows]), _CODES) | (abs(values[rows]) >= 1e20)]
        self.refuse_codes(values, rows, column)
        return values

    def refuse_codes(self, values: Floats, suspects: NDArray[np.intp], column: int) -> None:
        """Those of the suspect rows that stand far out among the others."""
        if len(suspects):
            usual = np.nanmax(abs(np.delete(values, suspects)), initial=0)
            odd = (abs(values[suspects]) > 2 * usual) | (values[suspects] == -9999)
            for row in suspects[odd][:1]:
                reason = (
                    f"looks like a code for no value; in a series, set missing = {values[row]:.10g}"
                    "; if it is a measurement, change its last digit"
                )
                raise self.error(reason, row, column)

    def _find_mark(self, column: int) -> str:
        """The decimal mark, or both if the file leaves it open."""
        seen: set[bytes] = set()
        for _, cells in self.blocks(column):
            for cell in dict.fromkeys(
                cells[np.isin(letters_of(cells), list(b".,")).any(1)].tolist()
            ):
                if cell not in seen:
                    seen.add(cell)
                    if len(found := readings(plain(cell.decode(errors="ignore")))) == 1:
                        return next(iter(found))
        rows = sample(self._sampled)
        marks = proven_marks(readings(plain(cell)) for row in rows for cell in row[:200])
        if len(marks) == 1:
            return marks.pop()
        # Semicolons come from countries where a point may mark thousands.
        commas = any(b"," in cell for cell in seen)
        return ".," if self._separator == ";" or commas else "."


def _fault(cell: str, reading: dict[str, float], mark: str, measured: bool) -> str:
    if not reading or not np.isfinite(list(reading.values())).all():
        advice = (
            f"; in a series, set missing = {show(cell)} if it means no value, "
            f"or trace = {show(cell)} if it means none to speak of"
        )
        return "is not a number" + advice * measured
    if len(mark) == 1:
        return f'does not have the decimal mark "{mark}" of the other numbers'
    return f'may be {reading["."]:g} or {reading[","]:g}; set decimal = "." or ","'
