"""The keys that describe a file of columns."""

import re
from collections.abc import Mapping
from datetime import time
from pathlib import Path
from typing import Annotated, Any

from pydantic import ValidationInfo

from dgflow.case.rules import (
    Choice,
    Count,
    Duration,
    File,
    ListOf,
    Number,
    OneOrList,
    Rule,
    Text,
    Words,
    inside,
)
from dgflow.case.section import BadKey, Section, key
from dgflow.errors import InputError
from dgflow.readers.tables.zones import zone_named
from dgflow.readers.units import time_since

BETWEEN = Choice("hold", "linear")
_TEXTS = OneOrList(Text(), ListOf(Text()), True)


class Separator(Rule):
    def allowed(self) -> str:
        return 'one character, "tab" or "space"'

    def convert(self, value: Any, info: ValidationInfo) -> str:
        named = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
        text = Text().convert(value, info)
        text = named.get(text.lower(), text)
        if len(text) != 1 or text.isalnum() or text in '"\n\r\0':
            raise InputError("not a separator")
        return text


class Filter(Rule):
    def allowed(self) -> str:
        return 'a table such as `{ station = "A" }`, whose values may be lists'

    def convert(self, value: Any, info: ValidationInfo) -> dict[str, tuple[str, ...]]:
        if not (isinstance(value, Mapping) and value):
            raise InputError("not a table of columns")
        found = {}
        for name, wanted in value.items():
            with inside(name):
                found[str(name)] = _TEXTS.apply(wanted, info)
        return found


class Code(Rule):
    def allowed(self) -> str:
        return "a number or a word"

    def convert(self, value: Any, info: ValidationInfo) -> float | str:
        try:
            return float(Number().convert(value, info))
        except InputError:
            if isinstance(value, str):
                return value
            raise


class Reset(Rule):
    def allowed(self) -> str:
        return 'a time of day such as "09:00", or "any"'

    def convert(self, value: Any, info: ValidationInfo) -> str:
        text = f"{value:%H:%M}" if isinstance(value, time) else str(value).strip().lower()
        if not re.fullmatch(r"any|([01]?\d|2[0-3]):[0-5]\d|24:00", text):
            raise InputError("not a time of day")
        return text


class TimeZone(Rule):
    def allowed(self) -> str:
        return 'a region such as "Europe/Berlin", or an offset such as "UTC+1"'

    def convert(self, value: Any, info: ValidationInfo) -> str:
        if not (isinstance(value, str) and zone_named(value)):
            raise InputError("not one known time zone")
        return value


Codes = Annotated[tuple[float | str, ...] | None, OneOrList(Code(), ListOf(Code()), True)]


class TableFile(Section):
    file: Annotated[Path, File()] = key("A text file of columns, or a workbook.", ...)
    sheet: Words = key("The name or number of a workbook's sheet, if several hold data.")
    decimal: Annotated[str | None, Choice(".", ",")] = key("The decimal mark, if in doubt.")
    encoding: Words = key('Such as "cp1250", if not Unicode or Western European.')
    separator: Annotated[str | None, Separator()] = key("Between columns, if it is not found.")
    widths: Annotated[tuple[int, ...] | None, ListOf(Count(1, 1000), most=10_000)] = key(
        "The characters in each column, if nothing separates them."
    )
    header_line: Annotated[int | None, Count(0, 100_000)] = key(
        "The line of the names, counted from 1, if it is not found; 0 for none."
    )
    data_line: Annotated[int | None, Count(1, 100_000)] = key("The first line of data, likewise.")
    only: Annotated[dict[str, tuple[str, ...]] | None, Filter()] = key(
        "Keeps the rows that have these texts in these columns."
    )

    def _check(self) -> None:
        self._one_of("separator", "widths", required=False)
        if self.data_line and (self.header_line or 0) >= self.data_line:
            raise BadKey("data_line", "must come after header_line", self.data_line)


class SeriesFile(TableFile):
    """A series in a file; see [Time series](time-series.md)."""

    column: Words = key("The header of the values, or its start; needed if there are several.")
    unit: Words = key('A rate such as "mm/h", or an amount such as "mm"; by default the file\'s.')
    scale: Annotated[float, Number()] = key("Multiplies the values: a tip's size, a sign.", 1.0)
    kind: Annotated[str, Choice("values", "cumulative", "tips")] = key(
        "Whether the rows are values, a running total, or one tip of a bucket each.", "values"
    )
    reset: Annotated[str | None, Reset()] = key(
        "When a running total starts again from zero: each day, or wherever it falls."
    )
    stamp: Annotated[str | None, Choice("start", "end")] = key(
        "Which end of its interval a row's time is; by default a rate's start and an amount's end."
    )
    interval: Duration = key("The length of time that one row stands for.")
    fill: Annotated[str | None, Choice("zero", "previous", "linear", "spread")] = key(
        "What stands for blanks, gaps, and times that the file does not reach."
    )
    between: Annotated[str | None, BETWEEN] = key(
        "Whether a rate or a level holds until the next row (the default), or goes straight to it."
    )
    missing: Codes = key('Codes that mean no value, such as -9999 or "Ice".')
    trace: Codes = key('Codes that mean too little to measure, such as "T". They count as 0.')
    time_column: Annotated[str | tuple[str, ...] | None, OneOrList(Text(), ListOf(Text()))] = key(
        "The header of the times, if it is not found; or several, from the year or the date down."
    )
    time_unit: Words = key(
        'The unit of times that are numbers, such as "min" or "days since 1899-12-30".'
    )
    date_order: Annotated[str | None, Choice("dmy", "mdy", "ymd", "year_day")] = key(
        "The order of day, month and year, if the dates leave it open; or the year and its day."
    )
    time_zone: Annotated[str | None, TimeZone()] = key("Of the stamps that have no offset.")

    def _check(self) -> None:
        super()._check()
        try:
            if self.time_unit:
                time_since(self.time_unit)
        except InputError as error:
            raise BadKey("time_unit", str(error), self.time_unit) from None
        if self.kind == "tips":
            self._require('for tips, such as unit = "mm" with scale = 0.2', "unit")
        if self.kind != "cumulative":
            self._forbid('unless kind = "cumulative"', "reset")
        if self.kind != "values" or self.between == "linear":
            self._forbid("to values at a moment: totals, tips, and those joined by lines", "stamp")
        if isinstance(self.time_column, tuple) and len(set(self.time_column)) < len(
            self.time_column
        ):
            raise BadKey("time_column", "names a column twice; give the numbers", self.time_column)
