"""Reads the index of a checkpoint of format 1, which knew its numbers by position."""

from typing import Any

from dgflow.water import declaration as water

_ACCOUNTS = [
    term.name for term in (water.RAIN, water.OUTFLOW, water.INFLOW, water.EVAPOTRANSPIRATION)
]
_TERMS = [*_ACCOUNTS, water.ON_SURFACE.name, water.IN_SOIL.name]
_PROBED = (water.PRESSURE_HEAD, water.THETA, water.PONDING)  # whether the case had them or not
_COUNTS = (
    *("steps", "rejected_steps", "explicit_steps", "substeps", "newton_iterations"),
    *("linear_iterations", "surface_iterations", "operator_sweeps"),
)


def from_format_1(index: dict[str, Any]) -> dict[str, Any]:
    """The arrays beside the index are the same in format 2."""
    if not index["ranks"]:
        return index
    totals = index["written"]["totals"]
    outlets = [water.discharge_name(number) for number in range(len(totals["peak"]))]
    peaks = zip(outlets, totals["peak"], totals["peak_time"], strict=True)
    totals = {
        "peaks": {name: [peak, time] for name, peak, time in peaks},
        "errors": {water.WATER.name: totals["error"]},
        "involved": {water.WATER.name: totals["water"]},
        "last": dict(zip(_TERMS, totals["volumes"], strict=False)),
    }
    written = index["written"] | {"totals": totals}
    return index | {"scalars": _scalars(index["scalars"], outlets), "written": written}


def _scalars(old: dict[str, Any], outlets: list[str]) -> dict[str, Any]:
    def picked(*keys: str) -> dict[str, Any]:
        return {key: old[key] for key in keys}

    probes = (len(old["rows"][0]) - len(_TERMS) - len(outlets)) // len(_PROBED)
    probed = [water.probe_name(probe, quantity) for probe in range(probes) for quantity in _PROBED]
    rows = [dict(zip(_TERMS + outlets + probed, row, strict=True)) for row in old["rows"]]
    turns, counts = old["linear_turns"], {name: int(old.get(name, 0)) for name in _COUNTS}
    # One key held the cap on explicit sub-steps until their count replaced it. The cap starts anew.
    counts["substeps"] *= counts["explicit_steps"] > 0
    return {
        "model": picked("time"),
        "counts": counts,
        "control": picked("proposal", "last", "before", "healing", "smooth"),
        "pace": picked("checked_at"),
        "ledger": {
            "times": old["times"],
            "rows": rows,
            "changes": dict(zip(_ACCOUNTS, old["changes"], strict=True)),
            "lost": dict(zip(_ACCOUNTS, old["lost"], strict=True)),
            "initial": {water.WATER.name: old["initial_storage"]},
        },
        "system": picked("carried"),
        "accuracy": picked("moved"),
        "hydrograph": {
            "recent": [[row[name] for name in outlets] for row in reversed(rows)],
            "peak": old["peak"],
        },
        "watch": {
            "max_defect": old["max_defect"],
            "dry_since": [time if time >= 0 else None for time in old["dry_since"]],
        },
        "jacobian": {"coarse_solves": max(turns, 0)},
    }
