"""What a reader is told of a table. The tables of a case explain each key."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Protocol

from dgflow.readers.tables.headers import words_of


class Source(Protocol):
    """A table of a case."""

    @property
    def model_fields_set(self) -> set[str]:
        """The keys that the user gave."""


class CurvesSource(Source, Protocol):
    head_column: str | None
    theta_column: str | None
    k_column: str | None
    head_unit: str | None
    k_unit: str | None


@dataclass(frozen=True)
class Keys:
    """The user's, and beneath them those of a known format. None leaves it to the general rules."""

    file: Path
    encoding: str | None = None
    sheet: str | None = None
    separator: str | None = None
    widths: tuple[int, ...] | None = None
    header_line: int | None = None
    data_line: int | None = None
    only: Mapping[str, tuple[str, ...]] | None = None
    decimal: str | None = None

    column: str | None = None
    unit: str | None = None
    scale: float = 1.0
    kind: str | None = None
    reset: str | None = None
    stamp: str | None = None
    interval: float | None = None
    fill: str | None = None
    between: str | None = None
    missing: tuple[float | str, ...] | None = None
    trace: tuple[float | str, ...] | None = None
    time_column: str | tuple[str, ...] | None = None
    time_unit: str | None = None
    date_order: str | None = None
    time_zone: str | None = None

    weather: bool = False  # whether an element of it is wanted, so that a lone K or C is a unit

    # Only formats give these.
    flags: str = ""  # letters that may follow a number
    zones: Mapping[str, float] = field(default_factory=dict)  # hours east, by abbreviation

    @staticmethod
    def of(source: Source) -> "Keys":
        names = source.model_fields_set & {key.name for key in fields(Keys)}
        return Keys(**{name: getattr(source, name) for name in names})

    def over(self, defaults: Mapping[str, Any]) -> "Keys":
        """Lists of codes add up; otherwise a key that is given stays."""
        changes: dict[str, Any] = {}
        for name, value in defaults.items():
            given = getattr(self, name)
            if name in ("missing", "trace"):
                taken = (*(self.missing or ()), *(self.trace or ()))
                changes[name] = (*(given or ()), *(code for code in value if code not in taken))
            elif name == "only":
                named = set(map(words_of, given or {}))
                kept = {key: words for key, words in value.items() if words_of(key) not in named}
                changes[name] = {**kept, **(given or {})}
            elif given in (None, "", {}):
                changes[name] = value
        return replace(self, **changes)
