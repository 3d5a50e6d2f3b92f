"""What the drivers of heat share: running, and profiles down a column."""

import numpy as np

import dgflow
from cases.benchmark import Changes, load, within
from cases.scores import Curve
from dgflow.arrays import Floats

DAY, ZERO = 86400.0, 273.15


def warm(name: str, changes: Changes | None = None) -> dgflow.Result:
    """Runs the case in the folder `name`, and checks its balance of energy."""
    with within(400):
        result = dgflow.run(load(name, changes))
    if (error := result.summary["energy_error"]) > 1e-12:
        raise dgflow.SolverError(f"the balance of energy is off by {error:.1e}")
    return result


def temperatures(result: dgflow.Result) -> Floats:
    """As (times, probes), degC."""
    return result.probes.filter(like="_temperature_K").to_numpy() - ZERO


def profile(run: dgflow.Simulation, field: str) -> Curve:
    """Against depth in a column, with both ends of each layer."""
    soil = run.fields()[0]
    return Curve(soil["z"].max() - soil["z"], soil[field])


def above(curve: Curve, depths: Floats) -> Floats:
    """The integral of a profile from the ground to these depths."""
    fine = np.union1d(curve.x, depths)
    tops, bottoms = curve.x[::2], curve.x[1::2]
    share = ((fine[:, None] - tops) / (bottoms - tops)).clip(0, 1)
    within_layers = share * (curve.y[::2] + share / 2 * (curve.y[1::2] - curve.y[::2]))
    return np.interp(depths, fine, within_layers @ (bottoms - tops))
