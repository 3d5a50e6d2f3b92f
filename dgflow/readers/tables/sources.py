"""What a reader is told of a table. The tables of a case, which explain each key, are such."""

from pathlib import Path
from typing import Protocol


class TextSource(Protocol):
    file: Path
    decimal: str | None
    encoding: str | None


class SeriesSource(TextSource, Protocol):
    column: str | None
    unit: str | None
    scale: float
    kind: str
    interval: float | None
    fill: str | None
    missing: tuple[float, ...] | None
    time_column: str | None
    time_unit: str | None
    date_order: str | None

    @property
    def model_fields_set(self) -> set[str]:
        """The keys that the user gave."""


class CurvesSource(TextSource, Protocol):
    head_column: str | None
    theta_column: str | None
    k_column: str | None
    head_unit: str | None
    k_unit: str | None
