"""A variable of a NetCDF file that is a stack of maps in time, read a few maps at a time."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.errors import InputError
from dgflow.readers.maps.netcdf import dataset, maps_in, numbers, text_of
from dgflow.readers.maps.timeline import Timeline, time_variable, timeline_of
from dgflow.readers.quoting import show, suggestion


class Window(NamedTuple):
    """The rows and columns of a grid that are read. They may cross the seam of a global one."""

    rows: Ints
    columns: Ints


@dataclass(frozen=True, eq=False)
class Stack:
    """It keeps no file open, so threads may share it."""

    path: Path
    name: str
    unit: str  # as the file spells it
    resolution: float  # of packed values, in that unit; otherwise 0
    axes: tuple[str, str, str]  # the dimensions of time, of a map's rows and of its columns
    timeline: Timeline

    def read(self, first: int, last: int, window: Window) -> Floats:
        """(maps, cells of the window): unpacked, with NaN where there is no value."""
        with dataset(self.path) as data:
            variable = data[self.name]
            if variable.chunking() not in (None, "contiguous"):
                variable.set_var_chunk_cache(size=0)  # no chunk is asked for twice
            order = [variable.dimensions.index(axis) for axis in self.axes]

            def part(*wanted: slice) -> Floats:
                at = dict(zip(self.axes, wanted, strict=True))
                found = numbers(variable[tuple(at.get(axis, 0) for axis in variable.dimensions)])
                return found.transpose(np.argsort(np.argsort(order)))

            rows, columns = _runs(window.rows), _runs(window.columns)
            maps = np.block([[part(slice(first, last), r, c) for c in columns] for r in rows])
        if len(maps) != last - first:
            raise InputError("it has become shorter since the run began")
        return maps.reshape(last - first, -1)


def _runs(indices: Ints) -> list[slice]:
    runs = np.split(indices, np.flatnonzero(np.diff(indices) != 1) + 1)
    return [slice(int(run[0]), int(run[-1]) + 1) for run in runs]


def stack_of(path: Path, name: str | None) -> Stack:
    try:
        return _stack_of(path, name)
    except OSError as error:
        raise InputError(f"cannot be read as NetCDF ({error.strerror or error})") from None


def _stack_of(path: Path, name: str | None) -> Stack:
    with dataset(path) as data:
        _refuse_if_cut_short(data, path)
        variable = _chosen(data, name)
        clock = time_variable(data, variable)
        sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
        others = [axis for axis in sizes if axis not in clock.dimensions]
        while len(others) > 2 and (single := [axis for axis in others if sizes[axis] == 1]):
            others.remove(single[0])  # such as a height, which comes before y and x
        if len(others) != 2 or not variable.size:
            shape = " x ".join(f"{size} {axis}" for axis, size in sizes.items())
            raise InputError(
                f"{variable.name} is {shape}, not one map at each time; save one member or level "
                "of a grid, as with xarray's `isel`, or give stations as gauges"
            )
        packed = np.dtype(variable.dtype).kind in "iu"
        return Stack(
            path,
            variable.name,
            text_of(variable, "units"),
            abs(float(getattr(variable, "scale_factor", 0))) if packed else 0.0,
            (clock.dimensions[0], others[0], others[1]),
            timeline_of(data, clock),
        )


def _chosen(data: Any, name: str | None) -> Any:
    found = {one.name: one for one in maps_in(data)}
    stacks = [key for key, one in found.items() if one.ndim >= 3] or list(found)
    if name is None and len(stacks) == 1:
        return found[stacks[0]]
    if name in found:
        return found[name]
    names = ", ".join(stacks[:20])
    if name is None:
        raise InputError(f"it holds {names}; choose one with variable")
    raise InputError(f"it has no variable {show(name)}{suggestion(name, stacks)}; it holds {names}")


def _refuse_if_cut_short(data: Any, path: Path) -> None:
    """In the classic formats, what lies past the end of the file would be read as zeros."""
    if data.data_model.startswith("NETCDF3"):
        needed = sum(int(one.size) * one.dtype.itemsize for one in data.variables.values())
        if (size := path.stat().st_size) < needed:
            raise InputError(f"it is cut short: it has {size:,} bytes, and needs over {needed:,}")
