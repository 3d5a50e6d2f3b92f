"""Weather from a grid: each node takes the cells over its ground, by their areas."""

from datetime import datetime
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from dgflow.arrays import Floats
from dgflow.case.air_checks import judge_peak
from dgflow.case.clock import when
from dgflow.case.forcing import Gridded
from dgflow.case.grids import GAP
from dgflow.case.tabled import below_zero
from dgflow.errors import InputError
from dgflow.mesh.footprint import Footprint
from dgflow.readers.binary import blaming
from dgflow.readers.maps.grid import extent
from dgflow.readers.maps.lattice import lattice_of
from dgflow.readers.tables.plausible import refuse_impossible
from dgflow.readers.tables.spans import Spans
from dgflow.readers.tables.totals import refuse_if_running
from dgflow.weather.fields import RowField
from dgflow.weather.overlap import geometry, overlaps, plots_of, uncovered
from dgflow.wording import figure

_NOISE = 1e-6  # m in one map; packing and single precision leave less than this below zero


class GridOnMesh:
    def __init__(self, key: str, source: Gridded, footprint: Footprint) -> None:
        self._source, self._maps = source, source.maps
        self._label = f"{key}: {source.maps.keys.file}"
        self.doubts = list(self._maps.doubts)
        with blaming(self._label):
            self._overlay(footprint)
        # Of each row, as it is read: its mean and its largest value, and what was not as it stood.
        self._mean, self._peak, self._blank, self._raised = np.zeros((4, len(source.times)))
        self._seen = np.zeros(len(self._cells), bool)
        width = len(self._window.rows) * len(self._window.columns)
        self.field = RowField(source.times, self._read, self._weights, width)
        with blaming(self._label):
            self._judge()
        self.doubts = [f"{key}: {source.maps.keys.file.name} {text}" for text in self.doubts]
        count, raised = len(self._cells), int(self._raised.sum())
        if element := self._maps.element:
            found = f"over the mesh in the run, {element.summary(self._mean)}{below_zero(raised)}"
        else:
            found = f"{figure(1e3 * self.field.total(0.0, source.end))} mm in the run"
            found += f"; {raised:,} values that round-off left below zero count as zero" * bool(
                raised
            )
        self.account = (
            f"{self._maps.account()}; {count:,} cell{'s' * (count > 1)} over the mesh, in "
            f"{self._system}; {found}"
        )

    def judge_peak(self, gloom: float) -> list[str]:
        """See `case.air_checks`."""
        source, maps = self._source, self._maps
        if not (element := maps.element):
            return []
        advice = partial(maps.advice, element, self._peak, int(source.numbers.max()))
        return judge_peak(self._label, element, self.field.largest, source.end, gloom, advice)

    def _overlay(self, footprint: Footprint) -> None:
        """In the grid's coordinates, where the edges of its cells are straight."""
        shapely, plots = geometry(), plots_of(footprint)
        lattice = lattice_of(self._maps.stack, self._maps.keys.crs, footprint.crs)
        points = lattice.place(plots.outline.reshape(-1, 2) + footprint.origin, footprint.crs)
        self._window, corners = lattice.cells_round(points)
        real = np.flatnonzero(np.isfinite(corners).all(axis=(1, 2)))
        near = points[0] if lattice.crs else np.array(footprint.origin)  # to keep the digits
        outlines = (points - near).reshape(-1, 4, 2) if lattice.crs else plots.outline
        polygons = shapely.convex_hull(shapely.polygons(corners[real] - near))
        plot, cell, share = overlaps(outlines, polygons)
        self._system = lattice.describe()
        if (bare := uncovered(plots, plot, share)).any():
            x, y = plots.centres()[bare.argmax()] + footprint.origin
            advice = "; if the grid is in another system, give crs" * bool(footprint.crs)
            raise InputError(
                f"does not cover {figure(100 * bare.sum() / plots.area.sum())} % of the mesh, as "
                f"at x = {x:.9g}, y = {y:.9g}. In {self._system}, the grid spans {lattice.span()}, "
                f"and the mesh {extent(points)}{advice}"
            )
        used, first, place = np.unique(cell, return_index=True, return_inverse=True)
        self._cells, self._weights = real[used], plots.weights(plot, place, share)
        self._under = plots.centres()[plot[first]] + footprint.origin  # the mesh under each cell
        if footprint.crs and not lattice.crs:
            self.doubts.append(
                "names no coordinate system that suits its x and y, so they were taken as the "
                "mesh's; if they are not, give crs."
            )

    def _place(self, cell: int) -> str:
        return "near x = {:.9g}, y = {:.9g}".format(*self._under[cell])

    def _when(self, row: int) -> str:
        number = self._source.numbers[row] + 1 + self._maps.running
        return f"at {when(self._source.times[row], self._source.start)} (map {number})"

    def _read(self, first: int, last: int) -> Floats:
        numbers, maps = self._source.numbers[first:last], self._maps
        rates = np.zeros((last - first, len(self._cells)))
        self._blank[first:last] = 1.0
        if len(rows := np.flatnonzero(numbers != GAP)):
            span = int(numbers[rows[0]]), int(numbers[rows[-1]]) + 1
            with blaming(self._label):
                values = maps.values(self._cells_of, *span)
                self._mend_blanks(values, first + rows)
                rates[rows] = self._in_range(values, maps.per_second(*span)[:, None], first + rows)
        self._mean[first:last], self._peak[first:last] = (
            self._weights.mean(rates),
            rates.max(axis=1),
        )
        return rates

    def _cells_of(self, first: int, last: int) -> Floats:
        return self._maps.stack.read(first, last, self._window)[:, self._cells]

    def _mend_blanks(self, values: Floats, rows: Any) -> None:
        """Refuses them, unless they count as zero."""
        maps, blank = self._maps, np.isnan(values)
        if maps.keys.fill != "zero" and blank.any():
            row, cell = np.argwhere(blank)[0]
            other = ', or set fill = "zero" if the blanks come and go'
            raise InputError(
                f"has no value {self._place(cell)} {self._when(rows[row])}; give the values"
                + (other if maps.may_be_zero else ", as with `cdo setmisstonn`")
            )
        self._seen |= ~blank.all(axis=0)
        self._blank[rows], values[blank] = self._weights.mean(blank), 0.0

    def _in_range(self, values: Floats, per_second: Floats, rows: Any) -> Floats:
        """As rates. Refuses those out of range, but for those that count as zero."""
        maps, number, element = self._maps, self._source.number, self._maps.element
        numbers = self._source.numbers[rows]
        lengths = maps.intervals.lengths[numbers, None]
        noise = _NOISE / (1.0 if maps.amounts else lengths)
        noise = np.maximum(noise, abs(maps.scale) * maps.stack.resolution / 2)
        noise = np.maximum(
            noise * (1 + 2 * maps.running), element.noise / per_second if element else 0
        )
        raised = (values < 0) & (values >= -noise)
        self._raised[rows], values[raised] = raised.sum(axis=1), 0.0
        rates = values * per_second
        admitted = element.admits(rates, lengths) if element else number.admits(rates)
        for row, cell in np.argwhere(~admitted)[:1]:
            where = f"{self._place(cell)} {self._when(rows[row])}"
            if maps.running and rates[row, cell] < 0:
                raise InputError(
                    f'the total falls {where}; if it was reset, say when, as in reset = "00:00"'
                )
            reason = (
                f"is out of range; allowed: {number.limits()}, or a code given in missing. "
                "scale = -1 turns the sign"
            )
            if element:
                advice = maps.advice(element, rates, numbers[row])
                reason = element.out_of_range(rates[row, cell], lengths[row, 0], advice)
            raise InputError(f"{maps.as_stored(values[row, cell]):g} {where} {reason}")
        return rates

    def _judge(self) -> None:
        source, maps = self._source, self._maps
        if not self._seen.all() and (source.numbers != GAP).any():
            raise InputError(
                f"has no value {self._place(int(self._seen.argmin()))} at any time of the run, "
                "so it does not cover the mesh; fill it, as with `cdo setmisstonn`"
            )
        edges = np.append(source.times, max(source.end, source.times[-1] + 1.0))
        lengths = np.diff(edges)
        if share := float(self._blank @ lengths / edges[-1]):
            self.doubts.append(
                f"has no value for {figure(100 * share)} % of the mesh and the run, which counts "
                'as zero since fill = "zero".'
            )
        rows = np.flatnonzero(source.numbers != GAP)
        if maps.amounts and maps.keys.kind is None:
            whole = (maps.intervals.ends - maps.intervals.begins)[source.numbers[rows]]
            clock = maps.intervals.begins[source.numbers[rows]]  # a reset begins an interval
            stamps: Any = SimpleNamespace(origin=source.start, clock=lambda: clock)
            refuse_if_running(self._as_record(None).table, 0, stamps, self._mean[rows] * whole)
        # The heaviest cell counts for one map; over days a storm's peak may be in many places.
        for values, dated in ((self._peak, None), (self._mean, maps.first_date)):
            held = Spans(edges, values, np.arange(len(values), dtype=np.int32), values < 0, np.inf)
            refuse_impossible(self._as_record(dated), held, source.wanted)

    def _as_record(self, origin: datetime | None) -> Any:
        """As much of a table's record as the checks of its values ask for."""

        def error(reason: str, row: int | None = None, column: None = None) -> InputError:
            return InputError(reason if row is None else f"the value {self._when(row)} {reason}")

        table = SimpleNamespace(error=error, matching=lambda words: [])
        return SimpleNamespace(table=table, origin=origin, unit=self._maps.unit, column=None)
