"""NetCDF files of rain, and the ground that it falls on."""

import numpy as np
import pytest
from runs import case

from dgflow.setup.plan import Plan

netCDF4 = pytest.importorskip("netCDF4")
pytest.importorskip("shapely")

MM_H = 1e-3 / 3600
PLANE = {"kind": "rectangle", "size": [200, 100], "cells": [5, 3], "slope": [0.05, 0.01]}
BARE = {"mesh": PLANE, "surface": {"manning": 0.05}, "outlet": [{"on": "west"}]}


def write(path, dimensions, variables, form="NETCDF4"):
    """A variable is its dimensions, its values as they are stored, and its attributes."""
    with netCDF4.Dataset(path, "w", format=form) as data:
        for name, size in dimensions.items():
            data.createDimension(name, size)
        for name, (axes, values, attributes) in variables.items():
            values, attributes = np.asarray(values), dict(attributes)
            kind = "i4" if values.dtype == np.int64 else values.dtype
            fill = attributes.pop("_FillValue", None)
            variable = data.createVariable(name, kind, axes.split(), fill_value=fill)
            variable[...] = values
            variable.setncatts(attributes)
    return {"file": str(path)}


def grid(folder, maps, x=(50.0, 150.0), y=(25.0, 75.0), times=None, form="NETCDF4", **changes):
    """Hourly (time, y, x) maps in mm/h. `changes` are attributes by variable, or whole ones."""
    maps = np.asarray(maps)
    maps = maps.astype(float) if maps.dtype == np.int64 else maps
    if maps.ndim == 1:
        maps = np.tile(maps[:, None, None], (1, len(y), len(x)))
    times = np.arange(len(maps)) if times is None else times
    variables = {
        "time": ("time", times, {"units": "hours since 2020-02-01"}),
        "x": ("x", x, {"units": "m"}),
        "y": ("y", y, {"units": "m"}),
        "pr": ("time y x", maps, {"units": "mm/h"}),
    }
    for name, change in changes.items():
        if isinstance(change, dict):
            change = (*variables[name][:2], variables[name][2] | change)
        variables[name] = change
    sizes = {"time": len(times), "y": len(y), "x": len(x), "two": 2, "one": 1}
    return write(folder / "rain.nc", sizes, {k: v for k, v in variables.items() if v}, form)


def gauge(folder, name, at, rates, **keys):
    """Hourly rows in mm/h."""
    rows = "".join(f"{hour},{rate}\n" for hour, rate in enumerate(rates))
    (folder / name).write_text("time (h),rain (mm/h)\n" + rows)
    return {"at": at, "file": str(folder / name), **keys}


def plan(rain, hours, changes=None, **tables):
    return Plan(case(3600 * hours, changes, forcing={"rain": rain}, **BARE | tables))


def hourly(laid, hours):
    """The mean over the mesh in each hour (mm)."""
    return [1e3 * laid.series.rain.total(3600 * h, 3600 * (h + 1)) for h in range(hours)]


def on_nodes(laid, time=0.0):
    """x, y and the rain in mm/h."""
    rain, ground = laid.series.rain, laid.footprint
    return *(ground.xy + ground.origin).T, rain.weights.of_nodes @ rain.now(time) / MM_H
