"""Lays the weather that varies in plan on the mesh."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from dgflow.case.air_checks import judge_function, longest_gloom
from dgflow.case.forcing import DEMAND, RAIN, CaseSeries, Formula, Gridded
from dgflow.mesh.footprint import Footprint
from dgflow.readers.elements import ELEMENTS

if TYPE_CHECKING:
    from dgflow.weather.function import FunctionField
    from dgflow.weather.gauges import GaugesOnMesh
    from dgflow.weather.grid import GridOnMesh

_LIBRARIES = 60e6  # bytes, of shapely and of netCDF4 with its buffers
_PER_CORNER = 400  # bytes, while the overlaps are found


def with_fields(series: CaseSeries, footprint: Footprint) -> CaseSeries:
    """Reads them through once, and refuses those that do not cover the mesh."""
    if not series.unlaid:
        return series
    found = {RAIN: series.rain, DEMAND: series.potential_et} | series.air
    accounts, doubts = dict(series.accounts), list(series.doubts)
    held = _PER_CORNER * float(footprint.corners.sum())
    for key, source in series.unlaid.items():
        gloom = longest_gloom(series.latitude, found, source.end)  # temperatures are laid first
        if isinstance(source, Formula):
            found[key] = field = _of_function(key, source, footprint)
            if element := ELEMENTS.get(source.wanted):
                doubts += judge_function(key, element, field.peak, source.end, gloom)
            continue
        laid: GridOnMesh | GaugesOnMesh
        if isinstance(source, Gridded):
            from dgflow.weather import grid

            laid = grid.GridOnMesh(key, source, footprint)
            doubts += laid.judge_peak(gloom)
        else:
            from dgflow.weather import gauges

            laid = gauges.GaugesOnMesh(key, source, footprint)
        found[key], accounts[key] = laid.field, laid.account
        doubts += laid.doubts
        held += laid.field.block_bytes
    return replace(
        series,
        rain=found[RAIN],
        potential_et=found[DEMAND],
        air={key: found[key] for key in series.air},
        accounts=accounts,
        doubts=doubts,
        unlaid={},
        field_bytes=int(_LIBRARIES + held),
    )


def _of_function(key: str, source: Formula, footprint: Footprint) -> "FunctionField":
    from dgflow.weather.function import FunctionField
    from dgflow.weather.overlap import plots_of

    plots = plots_of(footprint)
    each = np.arange(len(plots.node))
    weights = plots.weights(each, each, np.ones(len(each)))
    xy = plots.centres() + footprint.origin
    return FunctionField(source.function, key, source.number, source.end, xy, weights)
