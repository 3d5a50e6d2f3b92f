"""A series in a table: its values checked, and then put on the run's clock."""

import math
from datetime import datetime

import numpy as np

from dgflow.arrays import Floats, Ints, Mask
from dgflow.case.clock import ROUNDED, shift, when
from dgflow.case.element import OfElement
from dgflow.case.rules import Number
from dgflow.case.series import LinearSeries, Series
from dgflow.case.tables import SeriesFile
from dgflow.readers.elements import ELEMENTS, Element, by_key, may_be_zero
from dgflow.readers.tables.account import account_of, listed_lines
from dgflow.readers.tables.plausible import refuse_impossible
from dgflow.readers.tables.record import Record, read_record
from dgflow.readers.tables.spans import Spans, spans
from dgflow.readers.tables.totals import reset_of
from dgflow.readers.units import TEMPERATURE


class Tabled:
    def __init__(self, source: SeriesFile, number: Number, wanted: str) -> None:
        self.record = record = read_record(source, [number.dimension], wanted)
        self._linear, self._raised = source.between == "linear", 0
        if record.amounts and self._linear:
            raise record.table.error(
                'between = "linear" suits rates and levels, but these are amounts, each of which '
                "fell over its interval; remove it"
            )
        if source.fill == "zero" and number.dimension is TEMPERATURE:
            raise record.table.error('zero cannot stand for a temperature; fill with "linear"')
        self.held = held = spans(record)
        element = number.element if isinstance(number, OfElement) else None
        if element and element.noise:
            noise = (held.values < 0) & (held.values >= -element.noise)
            self._raised, held.values[noise] = int(noise.sum()), 0.0
        self._check_range(number, element)
        if record.amounts and record.ending and source.kind != "cumulative" and not record.origin:
            record.refuse(
                (record.times[:1] == 0) & (abs(record.values[:1]) > 0),
                "would fall before the run: an amount belongs to the interval that ends at its "
                'time; set stamp = "start" if each time starts its interval',
            )
        refuse_impossible(record, held, wanted)

    def _check_range(self, number: Number, element: Element | None) -> None:
        record, held = self.record, self.held
        wrong = ~(number.admits(held.values) | np.isnan(held.values))
        if (
            record.keys.kind == "cumulative"
            and (falls := self._rows(wrong & (held.values < 0))).any()
        ):
            reset = reset_of(record.stamps, np.flatnonzero(falls))
            record.refuse(
                falls, f'is less than the total before it; if it was reset, set reset = "{reset}"'
            )
        if element:
            wrong = ~(element.admits(held.values, self._interval) | np.isnan(held.values))
            for span in np.flatnonzero(wrong)[:1]:
                advice = self.advice(element)
                reason = element.out_of_range(float(held.values[span]), self._interval, advice)
                raise record.table.error(reason, int(held.rows[span]), record.column)
        reason = f"is out of range; allowed: {number.limits()}, or a code given in missing"
        record.refuse(self._rows(wrong), reason)

    def _rows(self, chosen: Mask) -> Mask:
        """Those that gave these spans."""
        rows = np.zeros(len(self.record.times), bool)
        rows[self.held.rows[chosen]] = True
        return rows

    @property
    def _interval(self) -> float:
        """From row to row, or 0 if they are irregular."""
        return self.held.interval if math.isfinite(self.held.interval) else 0.0

    def advice(self, element: Element) -> str:
        """What the values may be, if they make no sense as they were read."""
        record, values, seconds = self.record, self.held.values, self._interval
        if record.doubts and record.variable.unit:
            return "; remove unit and scale, since the format gives them"
        if record.amounts:
            lengths = np.diff(self.held.edges)
            values, seconds = values * lengths, seconds or float(np.median(lengths))
        return element.advice(record.size.from_si(values), record.size, by_key, seconds)

    def account(self) -> str:
        return account_of(self.record, self.held) + below_zero(self._raised)

    def series(self, start: datetime | None, end: float) -> Series:
        return _on_clock(self.record, self.held, self._linear, start, end)

    def with_blanks(self, start: datetime | None, end: float) -> Series:
        """As one of several gauges, which need not cover the run."""
        if self.record.keys.fill:
            return self.series(start, end)
        edges, values = _shifted(self.record, self.held, start, end)
        slack = ROUNDED * max(end, 1.0)
        first = int(edges.searchsorted(slack, "right")) - 1
        last = max(int(edges.searchsorted(end - slack)), first + 1)
        return Series(np.append(0.0, edges[first + 1 : last]), values[first:last])


def below_zero(count: int) -> str:
    """For an account."""
    values = (
        "1 value just below zero counts"
        if count == 1
        else f"{count:,} values just below zero count"
    )
    return f"; {values} as zero" * bool(count)


def fills_for(wanted: str) -> str:
    """For advice."""
    return "fill = " + '"zero", ' * may_be_zero(wanted) + '"previous" or "linear"'


def _shifted(
    record: Record, held: Spans, start: datetime | None, end: float
) -> tuple[Floats, Floats]:
    """The edges on the run's clock, from and to infinity, and the values between them."""
    edges = np.concatenate([[-math.inf], held.edges, [math.inf]])
    edges += shift(record, start)
    values = np.concatenate([[np.nan], held.values, [np.nan]])
    if edges[1] > end or edges[-2] < 0 or (end and (edges[1] == end or edges[-2] == 0)):
        raise record.table.error(
            f"runs from {when(edges[1], start)} to {when(edges[-2], start)}, outside the run, "
            f"which goes from {when(0, start)} to {when(end, start)}"
        )
    return edges, values


def _on_clock(
    record: Record, held: Spans, linear: bool, start: datetime | None, end: float
) -> Series:
    fill, (edges, values) = record.keys.fill, _shifted(record, held, start, end)
    measured = ~np.isnan(values)
    if fill:
        values = _filled(edges, values, fill)
    slack = ROUNDED * max(end, 1.0)
    first = int(edges.searchsorted(slack, "right")) - 1
    holes = first + np.flatnonzero(np.isnan(values[first:]))
    needed = holes[(edges[holes] < end - slack) | (holes == first)]
    if len(needed):
        raise record.table.error(_describe(record, held, needed - 1, edges[1:-1], start, end))
    last = holes[0] if len(holes) else len(values)
    if linear:
        # Through the rows themselves, and straight across whatever `fill` lets pass but for zeros.
        points = np.isfinite(edges[:-1]) & ~np.isnan(values) & (measured | (fill != "linear"))
        return LinearSeries(edges[:-1][points], values[points], max(float(edges[last]), end))
    edges[first] = 0.0
    return Series(edges[first:last], values[first:last], max(float(edges[last]), end))


def _filled(edges: Floats, values: Floats, fill: str) -> Floats:
    known = ~np.isnan(values)
    if fill == "linear":
        middles = (edges[:-1] + edges[1:]) / 2
        return np.where(known, values, np.interp(middles, middles[known], values[known]))
    if fill == "previous":
        latest = np.maximum.accumulate(np.where(known, np.arange(len(values)), 0))
        return values[np.maximum(latest, known.argmax())]
    return np.where(known, values, 0.0)


def _describe(
    record: Record, held: Spans, holes: Ints, edges: Floats, start: datetime | None, end: float
) -> str:
    """What is wrong with the first of these spans, and with those like it."""
    lines, fill = record.table.lines, fills_for(record.wanted)
    if holes[0] < 0:
        return (
            f"begins at {when(edges[0], start)} (line {lines[0]}), after the run does at "
            f"{when(0, start)}; set a later time.start, or {fill}"
        )
    if holes[0] == len(held.values):
        return (
            f"ends at {when(edges[-1], start)} (line {lines[-1]}), before the run does at "
            f"{when(end, start)}; set time.end to at most {edges[-1]:.10g} s, or {fill}"
        )
    holes = holes[holes < len(held.values)]
    is_gap = held.gaps[holes[0]]
    where = listed_lines(lines[held.rows[holes[held.gaps[holes] == is_gap]]])
    if not is_gap:
        return f"no value on {where}; give the values, or set {fill}"
    other = '"spread" if each amount fell over' if record.amounts else '"previous" if rows hold for'
    if record.wanted not in ELEMENTS:
        fill = f'fill = "zero" if rows of zero were left out, or {other} the whole gap'
    return f"rows come every {held.interval:g} s, but there is a gap before {where}; set {fill}"
