"""The CSV files: those that the processes declare, and the steps."""

import csv
import os
import re
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dgflow.output.files import append
from dgflow.process.declaration import Declaration, Sample

if TYPE_CHECKING:
    import pandas

STEPS = "steps.csv"


def _header(headings: Iterable[str]) -> str:
    return ",".join(map(_as_text, headings)) + "\n"


def _as_text(name: str) -> str:
    """A header that a spreadsheet neither splits nor takes for a formula."""
    if name.lstrip()[:1] in "=+-@":
        name = "'" + name
    return name if re.fullmatch(r"[\w .'-]+", name) else '"' + name.replace('"', '""') + '"'


class Tables:
    """Turns samples and steps into rows. Without a folder the rows stay in memory."""

    def __init__(self, folder: Path | None, declared: Declaration, start: datetime | None) -> None:
        self._folder, self._start = folder, start
        time = ["time_s", "datetime"] if start else ["time_s"]
        columns = {table: declared.table(table) for table in declared.tables}
        self._names = {table: [c.name for c in held] for table, held in columns.items()}
        self._unwritten = {
            table: [_header(time + [c.heading for c in held])] for table, held in columns.items()
        }
        self._unwritten[STEPS] = [_header(["time_s", "step_s"])]
        self.files = list(self._unwritten)

    def rewind(self, sizes: Mapping[str, int]) -> None:
        """Carries on from a checkpoint, dropping the rows that were written after it."""
        assert self._folder is not None
        for table, lines in self._unwritten.items():
            os.truncate(self._folder / table, sizes[table])
            lines.clear()

    def write(
        self,
        samples: Iterable[tuple[float, Sample]],
        steps: Iterable[tuple[float, float]],
        durable: bool = False,
    ) -> None:
        """Adds samples, and the lengths of steps, each with its time."""
        for time, sample in samples:
            stamp = repr(time)
            if self._start:
                stamp += "," + (self._start + timedelta(seconds=time)).isoformat(" ")
            for table, names in self._names.items():
                cells = [stamp, *[repr(sample[name]) for name in names]]
                self._unwritten[table].append(",".join(cells) + "\n")
        if self._folder:
            self._unwritten[STEPS] += (f"{float(time)!r},{float(step)!r}\n" for time, step in steps)
            for table, lines in self._unwritten.items():
                if lines or durable:
                    append(self._folder / table, "".join(lines).encode(), durable)
                    lines.clear()

    def content(self, table: str) -> bytes:
        """One whole table."""
        if self._folder:
            return (self._folder / table).read_bytes()
        return "".join(self._unwritten[table]).encode()


def as_frame(content: bytes) -> "pandas.DataFrame":
    """A table with its floats exact, less a last row that was cut short."""
    import pandas

    header, *lines = content[: content.rfind(b"\n")].decode().split("\n")
    names = next(csv.reader([header]))
    numeric = [number for number, name in enumerate(names) if name != "datetime"]
    rows = np.loadtxt(lines, delimiter=",", usecols=numeric, ndmin=2) if lines else None
    frame = pandas.DataFrame(rows, columns=[names[number] for number in numeric], dtype=float)
    if "datetime" in names:
        dates = [line.split(",")[1] for line in lines]
        frame.insert(1, "datetime", pandas.to_datetime(dates, format="ISO8601"))
    return frame
