"""Lays the weather that varies in plan on the mesh."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from dgflow.case.forcing import CaseSeries, Formula, Gridded
from dgflow.mesh.footprint import Footprint

if TYPE_CHECKING:
    from dgflow.weather.gauges import GaugesOnMesh
    from dgflow.weather.grid import GridOnMesh

_LIBRARIES = 60e6  # bytes, of shapely and of netCDF4 with its buffers
_PER_CORNER = 400  # bytes, while the overlaps are found


def with_fields(series: CaseSeries, footprint: Footprint) -> CaseSeries:
    """Reads them through once, and refuses those that do not cover the mesh."""
    if not series.unlaid:
        return series
    from dgflow.weather.function import FunctionField
    from dgflow.weather.overlap import plots_of

    found = {"forcing.rain": series.rain, "forcing.potential_et": series.potential_et}
    accounts, doubts = dict(series.accounts), list(series.doubts)
    held = _PER_CORNER * float(footprint.corners.sum())
    for key, source in series.unlaid.items():
        if isinstance(source, Formula):
            plots = plots_of(footprint)
            each = np.arange(len(plots.node))
            weights = plots.weights(each, each, np.ones(len(each)))
            xy = plots.centres() + footprint.origin
            found[key] = FunctionField(source.function, key, source.number, source.end, xy, weights)
            continue
        laid: GridOnMesh | GaugesOnMesh
        if isinstance(source, Gridded):
            from dgflow.weather import grid

            laid = grid.GridOnMesh(key, source, footprint)
        else:
            from dgflow.weather import gauges

            laid = gauges.GaugesOnMesh(key, source, footprint)
        found[key], accounts[key] = laid.field, laid.account
        doubts += laid.doubts
        held += laid.field.block_bytes
    rain, demand = found.values()
    return replace(
        series,
        rain=rain,
        potential_et=demand,
        accounts=accounts,
        doubts=doubts,
        unlaid={},
        field_bytes=int(_LIBRARIES + held),
    )
