"""What a key may hold. A rule both converts a value and words what it allows."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime, time
from numbers import Real
from pathlib import Path, PurePath
from typing import Annotated, Any, TypeAlias

import numpy as np
from pydantic import ValidationError, ValidationInfo
from pydantic_core import CoreSchema, core_schema

from dgflow.arrays import Floats
from dgflow.case.section import BadKey, Section, first_fault
from dgflow.errors import InputError
from dgflow.readers.quoting import suggestion
from dgflow.readers.tables.cells import date_parts, day_number, plain, split_stamp
from dgflow.readers.units import LENGTH, NUMBER, TIME, Dimension, to_si, unit_scale


class Rule:
    def allowed(self) -> str:
        raise NotImplementedError

    def convert(self, value: Any, info: ValidationInfo) -> Any:
        raise NotImplementedError

    def apply(self, value: Any, info: ValidationInfo) -> Any:
        try:
            return self.convert(value, info)
        except InputError as error:
            raise BadKey("", f"{error}; allowed: {self.allowed()}", value) from None

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> CoreSchema:
        return core_schema.with_info_plain_validator_function(self.apply)


@contextmanager
def inside(key: object) -> Iterator[None]:
    """Names the entry in which a fault lies."""
    try:
        yield
    except BadKey as fault:
        fault.key = f"{key}.{fault.key}".rstrip(".")
        raise


def is_list(value: object) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


@dataclass(frozen=True)
class Number(Rule):
    dimension: Dimension = NUMBER
    above: float | None = None
    least: float | None = None
    most: float | None = None
    below: float | None = None

    def limits(self) -> str:
        words = {">": self.above, "≥": self.least, "≤": self.most, "<": self.below}
        return " and ".join(f"{sign} {x:,.10g}" for sign, x in words.items() if x is not None)

    def allowed(self) -> str:
        kind = self.dimension
        units = f'({kind.si}, or such as "{kind.example}")' if kind.si else ""
        return " ".join(filter(None, [kind.name, self.limits(), units]))

    def admits(self, values: float | Floats) -> Any:
        inside = np.isfinite(values)
        for bound, test in [
            (self.above, np.greater),
            (self.least, np.greater_equal),
            (self.most, np.less_equal),
            (self.below, np.less),
        ]:
            if bound is not None:
                inside = inside & test(values, bound)
        return inside

    def convert(self, value: Any, info: ValidationInfo) -> Any:
        number = to_si(value, self.dimension)
        if not self.admits(number):
            raise InputError(f"out of range{self.on_written(value)}")
        return number

    def on_written(self, value: Any) -> str:
        """What a value out of range may have meant, after a semicolon."""
        return ""

    def on_returned(self, values: Floats) -> str:
        """Likewise, of a function's values."""
        return ""


@dataclass(frozen=True)
class Count(Rule):
    least: int
    most: int

    def allowed(self) -> str:
        if self.least == self.most:
            return str(self.least)
        return f"a whole number from {self.least:,} to {self.most:,}"

    def convert(self, value: Any, info: ValidationInfo) -> int:
        if isinstance(value, str):
            value = to_si(value, NUMBER)
        if isinstance(value, bool) or not isinstance(value, Real) or value % 1:
            raise InputError("not a whole number")
        if value < self.least or not value <= self.most:
            raise InputError("out of range")
        return int(float(value))


class Flag(Rule):
    def allowed(self) -> str:
        return "true or false"

    def convert(self, value: Any, info: ValidationInfo) -> bool:
        if not isinstance(value, bool | np.bool_):
            raise InputError("neither true nor false")
        return bool(value)


class Text(Rule):
    def allowed(self) -> str:
        return "text in quotes"

    def convert(self, value: Any, info: ValidationInfo) -> str:
        if type(value) is int and abs(value) < 1e18:  # a station's or a column's number
            return str(value)
        if not isinstance(value, str):
            raise InputError("not text")
        return value


class Name(Text):
    """Names head columns of the results, where a spreadsheet must not take them for formulas."""

    def allowed(self) -> str:
        return "a name: one line of up to 100 characters that starts with a letter or digit"

    def convert(self, value: Any, info: ValidationInfo) -> str:
        name = super().convert(value, info).strip()
        if not (name[:1].isalnum() and name.isprintable() and len(name) <= 100):
            raise InputError("not a usable name")
        return name


class Choice(Rule):
    def __init__(self, *choices: str) -> None:
        self.choices = choices

    def allowed(self) -> str:
        return ", ".join(f'"{choice}"' for choice in self.choices)

    def convert(self, value: Any, info: ValidationInfo) -> str:
        word = "_".join(plain(str(value)).replace("-", " ").split())
        if word not in self.choices:
            raise InputError(f"not a choice{suggestion(word, self.choices)}")
        return word


class Date(Rule):
    def allowed(self) -> str:
        return "a date and time, such as 2019-04-10T06:00:00"

    def convert(self, value: Any, info: ValidationInfo) -> datetime:
        if isinstance(value, str):
            try:
                value = datetime.fromisoformat(value.strip())
            except ValueError:
                value = self._spelt(plain(value))
        if not isinstance(value, date):
            raise InputError("not a date")
        return value if isinstance(value, datetime) else datetime.combine(value, time())

    @staticmethod
    def _spelt(text: str) -> datetime:
        day, clock = split_stamp(text)
        parts = date_parts(day) if re.search(r"\d{4}", day) else None
        days = {number for order in ("dmy", "mdy") if (number := day_number(parts, order))}
        if len(days) > 1:
            raise InputError("the day or the month may come first")
        try:
            hour = time.fromisoformat(re.sub(r"^\d:", r"0\g<0>", clock.upper() or "00"))
            return datetime.combine(date.fromordinal(days.pop()), hour)
        except (KeyError, ValueError):
            raise InputError("not a date") from None


@dataclass(frozen=True)
class File(Rule):
    or_folder: bool = False

    def allowed(self) -> str:
        return f"the path of a file{' or folder' * self.or_folder}"

    def convert(self, value: Any, info: ValidationInfo) -> Path:
        if not isinstance(value, str | PurePath) or "\0" in str(value):
            raise InputError("not a path")
        folder = Path((info.context or {}).get("folder", "."))
        try:
            for spelling in (str(value), str(value).replace("\\", "/")):
                path = (folder / Path(spelling).expanduser()).resolve()
                if path.is_file() or (self.or_folder and path.is_dir()):
                    return path
        except (OSError, RuntimeError) as error:
            raise InputError(f"cannot be opened ({error})") from None
        raise InputError(f"there is no file {path}")


class LengthUnit(Rule):
    def allowed(self) -> str:
        return 'a unit of length such as "ft", or its size in metres'

    def convert(self, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, str) and value.strip()[:1].isalpha():
            return unit_scale(value, LENGTH)
        return Number(LENGTH, above=0).convert(value, info)


@dataclass(frozen=True)
class ListOf(Rule):
    item: Rule
    length: int | None = None
    most: int = 10_000_000

    def allowed(self) -> str:
        return f"a list{f' of {self.length}' if self.length else ''}, each {self.item.allowed()}"

    def convert(self, value: Any, info: ValidationInfo) -> tuple[Any, ...]:
        if not is_list(value):
            raise InputError("not a list")
        if len(value) > self.most:
            raise InputError(f"more than {self.most:,} entries")
        if len(value) != (self.length or max(len(value), 1)):
            raise InputError(f"a list of {len(value)}")
        items = []
        for index, item in enumerate(value):
            with inside(index):
                items.append(self.item.apply(item, info))
        return tuple(items)


@dataclass(frozen=True)
class Span(Rule):
    bound: Number

    def allowed(self) -> str:
        return f"[from, to], rising, each {self.bound.allowed()}"

    def convert(self, value: Any, info: ValidationInfo) -> tuple[float, float]:
        low, high = ListOf(self.bound, 2).convert(value, info)
        if low >= high:
            raise InputError("the first is not less than the second")
        return low, high


@dataclass(frozen=True)
class OneOrList(Rule):
    one: Rule
    many: Rule
    as_tuple: bool = False

    def allowed(self) -> str:
        return f"{self.one.allowed()}; or {self.many.allowed()}"

    def convert(self, value: Any, info: ValidationInfo) -> Any:
        if is_list(value):
            return self.many.convert(value, info)
        one = self.one.convert(value, info)
        return (one,) if self.as_tuple else one


@dataclass(frozen=True)
class Table(Rule):
    section: type[Section]
    shorthand: str = ""  # the key for which a bare string stands

    def allowed(self) -> str:
        return f"a path, or a table with `{self.shorthand}`" if self.shorthand else "a table"

    def convert(self, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, self.section):
            return value
        if self.shorthand and isinstance(value, str | PurePath):
            value = {self.shorthand: value}
        if not isinstance(value, Mapping):
            hint = f"; write [{info.field_name}] with single brackets" if is_list(value) else ""
            raise InputError(f"not a table{hint}")
        try:
            return self.section.model_validate(value, context=info.context)
        except ValidationError as error:
            raise first_fault(error) from None


@dataclass(frozen=True)
class Tables(Rule):
    section: type[Section]

    def allowed(self) -> str:
        return "a list of tables"

    def convert(self, value: Any, info: ValidationInfo) -> tuple[Any, ...]:
        if isinstance(value, Mapping | self.section):
            value = [value]
        if is_list(value) and not len(value):
            return ()
        return ListOf(Table(self.section), most=10_000).convert(value, info)


Words: TypeAlias = Annotated[str | None, Text()]
Duration: TypeAlias = Annotated[float | None, Number(TIME, above=0)]
