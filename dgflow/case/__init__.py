"""Text in, checked SI objects out."""

from dgflow.case.air import Forcing
from dgflow.case.controls import Output, Probe, Solver, Time
from dgflow.case.forcing import CaseSeries, load_series
from dgflow.case.geometry import Mesh
from dgflow.case.heat import Heat
from dgflow.case.initial import Initial
from dgflow.case.land import Canopy, Snow
from dgflow.case.observed import load_observed
from dgflow.case.plants import Evapotranspiration
from dgflow.case.processes import (
    Boundary,
    Coupling,
    Outlet,
    Surface,
    Well,
    Zone,
)
from dgflow.case.rivers import Gauge, River
from dgflow.case.schema import Case
from dgflow.case.series import Series
from dgflow.case.soil import Soil, load_soil_table
from dgflow.case.solutes import Solute, Spill
from dgflow.case.tables import SeriesFile
from dgflow.case.varying import Raster, Spatial, Where
from dgflow.readers.tables.soil_table import SoilCurves
from dgflow.readers.units import parse_time

__all__ = [
    "Boundary",
    "Canopy",
    "Case",
    "CaseSeries",
    "Coupling",
    "Evapotranspiration",
    "Forcing",
    "Gauge",
    "Heat",
    "Initial",
    "Mesh",
    "Outlet",
    "Output",
    "Probe",
    "Raster",
    "River",
    "Series",
    "SeriesFile",
    "Snow",
    "Soil",
    "SoilCurves",
    "Solute",
    "Solver",
    "Spatial",
    "Spill",
    "Surface",
    "Time",
    "Well",
    "Where",
    "Zone",
    "load_observed",
    "load_series",
    "load_soil_table",
    "parse_time",
]
