"""How much memory a run needs, estimated before any is allocated."""

import os
from pathlib import Path

from dgflow.case import Case
from dgflow.errors import InputError

# Bytes, measured by perf/memory.py; a steady run adds the vectors of its longer Krylov basis.
_PROGRAM = 190e6
_PER_LINE = 550
_PER_UNKNOWN = {"explicit": 148, "implicit": 440, "auto": 440, "steady": 840}
# With solutes, for each unknown and those of four more layers; and what the explicit scheme adds.
_CARRYING, _PER_SOLUTE, _PER_DAUGHTER, _SWEEPING = 78, 7, 16, 50
_HEATING, _FREEZING = 40, 150  # likewise, with heat, and once the soil has frozen
# Of snow and canopy, without and with the energy balance, for each line.
_OVER_A_LINE = (1400, 4000)


def memory_needed(case: Case, lines: int, layers: int = 0, reading: float = 0.0) -> float:
    """Over all ranks, for a mesh whose cells have this many corners.

    The bytes for `reading` the series are free again before the model is built.
    """
    padded = -(-(layers or _layers_asked(case)) // 4) * 4
    scheme = "steady" if case.time.steady else case.solver.scheme
    per_line = _PER_LINE + 2 * padded * _PER_UNKNOWN[scheme]
    if case.solute:
        chained = sum(solute.parent is not None for solute in case.solute)
        each = _CARRYING + _PER_SOLUTE * len(case.solute) + _PER_DAUGHTER * chained
        per_line += 2 * (padded + 4) * each + 2 * padded * _SWEEPING * (scheme == "explicit")
    if case.heat:
        each = _HEATING + _CARRYING * (not case.solute) + _FREEZING * case.freezes_soil
        per_line += 2 * (padded + 4) * each
    if case.has_land:
        per_line += _OVER_A_LINE[case.has_layered_snow]
    return _PROGRAM + max(lines * per_line, reading)


def _layers_asked(case: Case) -> int:
    """Horizons may need more."""
    layers = case.mesh.layers
    return len(layers) if isinstance(layers, tuple) else layers or 0


def refuse_if_too_large(case: Case, lines: int, ranks: int, layers: int = 0) -> None:
    """Each rank holds the whole ground surface, and its share of the soil."""
    layers = layers or _layers_asked(case)
    whole, available = memory_needed(case, lines, layers), _available()
    if available and max(whole / ranks, 50.0 * lines) > available:
        raise InputError(
            f"mesh: {lines * max(2 * layers, 1):,} unknowns need about "
            f"{whole / 1e9:,.1f} GB of memory, and this machine has {available / 1e9:,.1f} GB; "
            "use fewer cells or layers, or several machines under MPI"
        )


def _available() -> float:
    """The machine's memory or the container's limit; 0 if unknown."""
    try:
        total = float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    except (AttributeError, ValueError, OSError):
        return 0.0
    try:
        return min(total, float(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return total
