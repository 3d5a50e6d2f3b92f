"""The cases that the kernel, memory and scaling benchmarks run."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from dgflow import Case

_BORDEN = Path(__file__).parents[1] / "cases" / "borden" / "case.toml"


def sinusoid(unknowns: float, rain: bool = True, layers: int = 12, **solver: Any) -> Case:
    """Prisms under a tilted egg box of loamy sand, after the weak test of De Maet et al. (2015).

    Cells keep their size, so the ground grows with the unknowns. Rain ponds and runs off.
    """
    side = round(math.sqrt(unknowns / (12 * layers)))
    return Case(
        time={"end": 1800},
        mesh={
            "kind": "rectangle",
            "size": [side, side],
            "cells": [side, side],
            "elements": "triangle",
            "elevation": lambda x, y: 0.02 * x + 0.03 * np.sin(0.7 * x) * np.sin(0.7 * y),
            "depth": 2,
            "layers": layers,
            "top_layer": 0.03,
        },
        soil=[{"theta_r": 0.06, "theta_s": 0.4, "alpha": 2, "n": 2.3, "ks": 2e-6}],
        surface={"manning": 0.05},
        outlet=[{"on": "west", "kind": "critical_depth"}],
        initial={"water_table_depth": 1.5},
        forcing={"rain": 3e-5 if rain else 0},
        solver=solver,
    )


def borden(mesh: Path, refine: int = 0, **solver: Any) -> Case:
    values = {"mesh.file": str(mesh), "mesh.refine": refine}
    return Case.load(_BORDEN, values | {f"solver.{key}": value for key, value in solver.items()})


def graded_v() -> Case:
    """The permeable tilted V under rain, on triangles that narrow from 5 m to 25 cm."""
    mesh = {"kind": "file", "file": Path(__file__).with_name("graded_v.msh")}
    curves = {"theta_r": 0.08, "theta_s": 0.4, "alpha": 6, "n": 2}
    return Case(
        time={"end": "120 h"},
        mesh=mesh | {"depth": 5, "layers": 16, "top_layer": 0.05},
        soil=[curves | {"ks": "10 m/h", "specific_storage": 1e-5}],
        surface={"manning": 0.6264, "zone": [{"manning": 6.264, "where": {"group": "channel"}}]},
        outlet=[{"on": "outlet", "kind": "critical_depth"}],
        initial={"water_table_depth": 2},
        forcing={"rain": {"steps": [[0, "0.1 m/h"], ["20 h", 0]]}},
        output={"every": 1440},
    )
