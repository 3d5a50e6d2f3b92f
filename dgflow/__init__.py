"""Coupled surface and subsurface flow."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dgflow.errors import InputError, SolverError

if TYPE_CHECKING:
    from dgflow.case import (
        Boundary,
        Canopy,
        Case,
        Coupling,
        Evapotranspiration,
        Forcing,
        Gauge,
        Heat,
        Initial,
        Mesh,
        Outlet,
        Output,
        Probe,
        River,
        Snow,
        Soil,
        Solute,
        Solver,
        Spill,
        Surface,
        Time,
        Well,
        Where,
        Zone,
    )
    from dgflow.convergence.study import converge
    from dgflow.driver.result import Result
    from dgflow.driver.runner import run
    from dgflow.driver.simulation import Simulation

__version__ = "0.1.0"
__all__ = [
    "Boundary",
    "Canopy",
    "Case",
    "Coupling",
    "Evapotranspiration",
    "Forcing",
    "Gauge",
    "Heat",
    "Initial",
    "InputError",
    "Mesh",
    "Outlet",
    "Output",
    "Probe",
    "Result",
    "River",
    "Simulation",
    "Snow",
    "Soil",
    "Solute",
    "Solver",
    "SolverError",
    "Spill",
    "Surface",
    "Time",
    "Well",
    "Where",
    "Zone",
    "__version__",
    "converge",
    "run",
]

_HOMES = {
    "Result": "driver.result",
    "Simulation": "driver.simulation",
    "converge": "convergence.study",
    "run": "driver.runner",
}


def __getattr__(name: str) -> Any:
    """Imports on first use, so that `dgflow --help` loads nothing heavy."""
    if name not in __all__:
        raise AttributeError(f"module 'dgflow' has no attribute {name!r}")
    return getattr(import_module(f"dgflow.{_HOMES.get(name, 'case')}"), name)


def __dir__() -> list[str]:
    return list(__all__)
