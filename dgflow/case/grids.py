"""What the maps of a NetCDF file mean: their unit, and the time for which each holds."""

from collections.abc import Callable
from datetime import datetime, timedelta

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.case.clock import ROUNDED, seconds_after, when
from dgflow.case.weather import GridFile
from dgflow.errors import InputError
from dgflow.readers.elements import ELEMENTS, Element, by_key, may_be_zero, mistaken
from dgflow.readers.maps.stack import stack_of
from dgflow.readers.quoting import show
from dgflow.readers.tables.zones import DAY
from dgflow.readers.units import Dimension, Unit, is_amount, parse_unit, units_like
from dgflow.wording import duration

GAP = -1  # in place of a map's number


class Maps:
    """A file's maps, before they meet the mesh. Those of a running total are its rises."""

    def __init__(self, keys: GridFile, dimension: Dimension, wanted: str) -> None:
        self.keys, self.stack = keys, stack_of(keys.file, keys.variable)
        self.doubts: list[str] = []
        self.unit = keys.unit or self.stack.unit
        self.element = ELEMENTS.get(wanted)  # None if it is water
        self._fill = 'fill = "previous"' if self.element else 'fill = "zero"'
        self.may_be_zero = may_be_zero(wanted)
        if complaint := mistaken(wanted, f"{self.stack.name} {self.stack.unit}"):
            complaint = f"{self.stack.name} {complaint}"
            if not keys.unit:
                raise InputError(f"{complaint}; choose another variable, or set unit if it is that")
            self.doubts += [f"has a variable that does not suit: {complaint}."] * (keys.scale == 1)
        self._size = unit = self._unit(dimension)
        self.amounts, self.scale = is_amount(unit, dimension), keys.scale * float(unit.scale)
        self.running, timeline = keys.kind == "cumulative", self.stack.timeline
        what = "amounts" if self.amounts else "values" if self.element else "rates"
        if self.running:
            if not self.amounts:
                raise InputError(
                    f'kind = "cumulative" needs the unit of an amount, such as "{dimension.amount}"'
                )
            self.intervals, self._meaning = timeline.between_stamps(), "a running total"
        elif timeline.bounds is not None and not (keys.stamp or keys.interval):
            self.intervals, self._meaning = timeline.by_bounds(), f"{what} within the time bounds"
        else:
            ending = keys.stamp == "end" if keys.stamp else self.amounts
            self.intervals = timeline.by_stamps(ending, keys.interval)
            self._meaning = (
                f"{what} in the interval that each stamp {'ends' if ending else 'starts'}"
            )
        if timeline.stretched:
            self.doubts.append(
                f"has the calendar {timeline.calendar}, so each of its months is stretched over "
                f"the real one, and keeps its {'values' if self.element else 'total'}."
            )

    def _unit(self, dimension: Dimension) -> Unit:
        def fitting(text: str) -> Unit | None:
            try:
                unit = parse_unit(text)
            except InputError:
                return None
            return (
                unit if text and (unit.measures(dimension) or is_amount(unit, dimension)) else None
            )

        stack, given = self.stack, self.keys.unit
        stated, unit = fitting(stack.unit), fitting(self.unit)
        if unit is None:
            fault = f"is in {show(stack.unit)}" if stack.unit else "has no units"
            raise InputError(
                f"{stack.name} {fault}; set unit to {units_like(dimension)}, or choose another "
                "variable"
            )
        if stated and stated != unit and stated.seconds == unit.seconds and self.keys.scale == 1:
            self.doubts.append(f"is read in {given}, as unit says, but gives it in {stack.unit}.")
        return unit

    @property
    def first_date(self) -> datetime | None:
        origin = self.stack.timeline.origin
        return origin and origin + timedelta(seconds=float(self.intervals.begins[0]))

    def rows(self, start: datetime | None, end: float) -> tuple[Floats, Ints]:
        """The times in the run from which each map or gap holds, and the map's number."""
        origin = self.stack.timeline.origin
        shift = seconds_after(start, origin) if start and origin else 0.0
        begins, ends = self.intervals.begins + shift, self.intervals.ends + shift
        if begins[0] > end or ends[-1] <= 0 or (end and begins[0] == end):
            raise InputError(
                f"runs from {when(begins[0], start)} to {when(ends[-1], start)}, outside the run, "
                f"which goes from {when(0, start)} to {when(end, start)}"
            )
        edges = np.concatenate([[-np.inf], np.column_stack([begins, ends]).ravel(), [np.inf]])
        numbers = np.full(len(edges) - 1, GAP)
        numbers[1::2] = np.arange(len(begins))
        slack = ROUNDED * max(end, 1.0)
        needed = (np.diff(edges) > 0) & (edges[1:] > slack) & (edges[:-1] < max(end - slack, slack))
        for hole in np.flatnonzero(needed & (numbers == GAP) & (not self.keys.fill))[:1]:
            since, until = (min(max(float(t), -1e12), 1e12) for t in edges[hole : hole + 2])
            if hole == 0:
                fault = f"begins at {when(until, start)}, after the run does at {when(0, start)}"
                raise InputError(f"{fault}; set a later time.start, or {self._fill}")
            if hole + 1 == len(numbers):
                fault = f"ends at {when(since, start)}, before the run does at {when(end, start)}"
                raise InputError(
                    f"{fault}; set time.end to at most {since:.10g} s, or {self._fill}"
                )
            calendar = self.stack.timeline.calendar
            raise InputError(
                f"has no map from {when(since, start)} to {when(until, start)}"
                + f" (its calendar is {calendar})" * (calendar != "standard")
                + f"; give the maps, or set {self._fill}"
            )
        times = np.append(0.0, edges[:-1][needed][1:])
        if self.keys.fill != "previous":
            return times, numbers[needed]
        if lacking := float(np.diff(times, append=end)[numbers[needed] == GAP].sum()):
            self.doubts.append(
                f"has no map for {duration(lacking)} of the run, for which the map before, or "
                'else the first, holds since fill = "previous".'
            )
        numbers = np.maximum.accumulate(np.maximum(numbers, 0))[needed]
        changes = np.diff(numbers, prepend=GAP) > 0
        return times[changes], numbers[changes]

    def values(self, read: Callable[[int, int], Floats], first: int, last: int) -> Floats:
        """These maps' values in SI, from what `read` finds in the file."""
        found = read(first, last + self.running)
        for code in self.keys.missing or ():
            found[np.isclose(found, code, rtol=1e-6, atol=0.0)] = np.nan  # single precision
        found *= self.scale
        if self._size.offset:
            found += float(self._size.offset)
        return self._rises(found, first, last) if self.running else found

    def as_stored(self, value: float) -> float:
        return float(self._size.from_si(value)) / self.keys.scale

    def advice(self, element: Element, values: Floats, number: int) -> str:
        """What these values may be, if they make no sense. They last as long as that map."""
        seconds = float(self.intervals.lengths[number])
        numbers = self._size.from_si(values.ravel() * (seconds if self.amounts else 1.0))
        return element.advice(numbers, self._size, by_key, seconds)

    def _rises(self, totals: Floats, first: int, last: int) -> Floats:
        before, after, reset = totals[:-1], totals[1:], self.keys.reset
        if reset == "any":
            return np.where(after < before / 2, after, after - before)
        rises = after - before
        if reset:
            hour, minute = map(int, reset.split(":"))
            since = (self.own_begins[first:last] - 3600 * hour - 60 * minute) % DAY
            rises[since == 0] = after[since == 0]
            rises[since + self.intervals.lengths[first:last] > DAY] = np.nan  # some was not read
        return rises

    @property
    def own_begins(self) -> Floats:
        """Of a running total's rises, in seconds after a midnight of the file's calendar."""
        timeline = self.stack.timeline
        return (timeline.stamps if timeline.bounds is None else timeline.bounds[:, 1])[:-1]

    def per_second(self, first: int, last: int) -> Floats:
        """What takes these maps' values to rates. Water keeps its amount in any calendar."""
        begins, ends, lengths = (one[first:last] for one in self.intervals)
        if self.element:
            return 1 / lengths if self.amounts else np.ones(len(ends))
        if self.amounts:
            return 1 / (ends - begins)
        return lengths / (ends - begins) if self.stack.timeline.stretched else np.ones(len(ends))

    def account(self) -> str:
        begins, ends, lengths = self.intervals
        origin, count = self.stack.timeline.origin, len(self.stack.timeline.stamps)
        unit = f"{self.keys.scale:g} × " * (self.keys.scale != 1) + self.unit
        every = f", every {duration(lengths[0])}," * bool(np.ptp(lengths) < 1)
        return (
            f"{self.keys.file.name}, variable {show(self.stack.name)}; {self._meaning}, in "
            f"{show(unit)}; {count:,} map{'s' * (count > 1)}{every} from {when(begins[0], origin)} "
            f"to {when(ends[-1], origin)}" + (f" in {origin.tzname()}" if origin else "")
        )
