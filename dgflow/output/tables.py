"""The CSV files: hydrograph, balance, probes and steps."""

import csv
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dgflow.case import Case
from dgflow.output.files import append
from dgflow.records import Balance, Sample

if TYPE_CHECKING:
    import pandas

NAMES = ("hydrograph.csv", "balance.csv", "probes.csv", "steps.csv")
BALANCE_COLUMNS = [f"{name}_m3" for name in (*Balance._fields, "error")]
_PROBE_COLUMNS = ("pressure_head_m", "theta", "ponding_m")


@dataclass
class Totals:
    """The largest values in the rows so far, and the last balance."""

    peak: list[float]  # m3/s, for each outlet
    peak_time: list[float]  # s
    error: float = 0.0  # m3
    water: float = 0.0  # m3: all that was there or came in
    volumes: list[float] = field(default_factory=list)  # m3, in the order of `Balance`


@dataclass(frozen=True)
class Layout:
    """What decides the columns."""

    outlets: Sequence[str]
    probes: Sequence[str]
    probe_values: slice  # those of `_PROBE_COLUMNS` that the case has
    start: datetime | None

    @classmethod
    def of(cls, case: Case, start: datetime | None) -> "Layout":
        outlets, probes = [o.name for o in case.outlet], [p.name for p in case.probe]
        values = slice(0 if case.soil else 2, 2 if case.surface is None else 3)
        return cls(outlets, probes, values, start)

    @property
    def probe_columns(self) -> list[str]:
        endings = _PROBE_COLUMNS[self.probe_values]
        return [f"{name}_{ending}" for name in self.probes for ending in endings]

    def probe_row(self, sample: Sample) -> list[float]:
        return sample.probes[:, self.probe_values].ravel().tolist() if self.probes else []

    def headers(self) -> list[str]:
        """The first line of each of `NAMES`."""
        time = ["time_s", "datetime"] if self.start else ["time_s"]
        columns = (
            time + [f"{name}_m3_s" for name in self.outlets],
            time + BALANCE_COLUMNS,
            time + self.probe_columns,
            ["time_s", "step_s"],
        )
        return [",".join(map(_as_text, names)) + "\n" for names in columns]


def balance_row(balance: Balance, initial_storage: float) -> list[float]:
    """The volumes, then the error: the gain in storage less the net inflow."""
    rain, outflow, inflow, evaporated, on_surface, in_soil = volumes = list(map(float, balance))
    gain = (on_surface + in_soil) - float(initial_storage)
    return [*volumes, gain - (rain - outflow + inflow - evaporated)]


def _as_text(name: str) -> str:
    """A header that a spreadsheet neither splits nor takes for a formula."""
    if name.lstrip()[:1] in "=+-@":
        name = "'" + name
    return name if re.fullmatch(r"[\w .'-]+", name) else '"' + name.replace('"', '""') + '"'


class Tables:
    """Turns samples and steps into rows. Without a folder the rows stay in memory."""

    def __init__(self, folder: Path | None, layout: Layout, initial_storage: float) -> None:
        self._folder, self._start = folder, layout.start
        self._layout = layout
        self.initial_storage = float(initial_storage)
        self._unwritten = [[header] for header in layout.headers()]
        self.totals = Totals([0.0] * len(layout.outlets), [0.0] * len(layout.outlets))

    def rewind(self, sizes: Mapping[str, int], totals: Totals) -> None:
        """Carries on from a checkpoint, dropping the rows that were written after it."""
        assert self._folder is not None
        self.totals = totals
        for name, lines in zip(NAMES, self._unwritten, strict=True):
            os.truncate(self._folder / name, sizes[name])
            lines.clear()

    def write(
        self,
        samples: Iterable[tuple[float, Sample]],
        steps: Iterable[tuple[float, float]],
        durable: bool = False,
    ) -> None:
        """Adds samples, and the lengths of steps, each with its time."""
        for time, sample in samples:
            self._add(time, sample)
        if self._folder:
            self._unwritten[3] += (f"{float(time)!r},{float(step)!r}\n" for time, step in steps)
            for name, lines in zip(NAMES, self._unwritten, strict=True):
                if lines or durable:
                    append(self._folder / name, "".join(lines).encode(), durable)
                    lines.clear()

    def content(self, name: str) -> bytes:
        """One whole table."""
        if self._folder:
            return (self._folder / name).read_bytes()
        return "".join(self._unwritten[NAMES.index(name)]).encode()

    def _add(self, time: float, sample: Sample) -> None:
        stamp = repr(time)
        if self._start:
            stamp += "," + (self._start + timedelta(seconds=time)).isoformat(" ")
        discharge = sample.discharge.tolist()
        volumes = balance_row(sample.balance, self.initial_storage)
        rain, outflow, inflow, evaporated, on_surface, in_soil, error = volumes
        rows = (discharge, volumes, self._layout.probe_row(sample))
        for lines, row in zip(self._unwritten, rows, strict=False):
            lines.append(",".join([stamp, *map(repr, row)]) + "\n")

        totals = self.totals
        for outlet, value in enumerate(discharge):
            if value > totals.peak[outlet]:
                totals.peak[outlet], totals.peak_time[outlet] = value, time
        totals.error = max(abs(error), totals.error)
        supplied = abs(self.initial_storage) + rain + max(inflow, 0.0)
        totals.water = max(totals.water, supplied, on_surface + in_soil + outflow + evaporated)
        totals.volumes = volumes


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
