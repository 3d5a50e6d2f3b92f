"""Fits six parameters to the first half of the record: python -m cases.huagrahuma.calibrate"""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas
from scipy.optimize import approx_fprime, least_squares

import dgflow
from cases.benchmark import Changes
from cases.huagrahuma.catchment import HALF, measured, meshed, runoff, series, spin_up

PARAMETERS = {  # the keys that each sets: its start, least and greatest value, in SI
    ("soil.permeable.ks",): (1.5e-3, 1e-5, 1e-2),
    ("soil.tight.ks",): (1.2e-7, 1e-9, 1e-4),
    ("soil.permeable.theta_r", "soil.tight.theta_r"): (0.08, 0.02, 0.7),  # as θs − θr
    ("soil.permeable.alpha", "soil.tight.alpha"): (3.0, 0.5, 15.0),
    ("surface.manning", "river.0.manning"): (0.14, 0.02, 1.0),
    ("forcing.potential_et.scale",): (0.74, 0.3, 1.2),  # the crop coefficient
}
START, LEAST, GREATEST = np.array(list(PARAMETERS.values())).T
COARSE = (250.0, 160.0)  # m: the mesh that gives the derivatives


def means(rows: pandas.DataFrame, column: str, seconds: float, folder: Path) -> Changes:
    """Smoother forcing allows longer steps, and so makes a cheaper run."""
    blocks = rows[column].groupby(rows["time_s"] // seconds * seconds).mean()
    blocks.to_csv(file := folder / f"{column}.csv")
    return {"file": str(file), "fill": "previous"}


def changes(case: dgflow.Case, logs: np.ndarray) -> Changes:
    """The case's values, from the logarithms of the parameters over their starts."""
    values = [float(f"{value:.3g}") for value in START * np.exp(logs)]
    return {
        key: round(case.soil[0].theta_s - value, 6) if key.endswith("theta_r") else value
        for keys, value in zip(PARAMETERS, values, strict=True)
        for key in keys
    }


def misfit(case: dgflow.Case, rows: pandas.DataFrame, label: str, logs: np.ndarray) -> np.ndarray:
    """Its sum of squares is 1 - NSE."""
    gauge, values = measured(rows), changes(case, logs)
    try:
        spin_up(trial := case.with_values(values))
        result = dgflow.run(trial)
    except dgflow.SolverError as error:
        print(error)
        return np.full(len(gauge.y), np.nan)  # least_squares then takes a shorter step
    errors = (runoff(result, rows).at(gauge.x) - gauge.y) / gauge.y.std() / len(gauge.y) ** 0.5
    shown = (values[keys[0]] for keys in PARAMETERS)
    print(f"{label}: NSE {1 - errors @ errors:.4f} with", *shown, flush=True)
    return errors


def calibrate(folder: Path) -> Changes:
    """Each trial is the case itself, to half time. A cheap copy says which way to go."""
    rows = series().query(f"time_s < {HALF}")
    half = {"time.end": HALF, "output": {"every": 900}}
    forcing = {
        "rain": means(rows, "rain_m_s", 3600, folder),
        "potential_et": means(rows, "pet_m_s", 86400, folder),
    }
    cheaper = {"forcing": forcing, "solver.tolerance": 0.003}
    case = meshed(folder / "trial").with_values(half)
    coarse = meshed(folder / "coarse", COARSE).with_values(half | cheaper)
    cheap = partial(misfit, coarse, rows, "  coarse")
    fit = least_squares(
        partial(misfit, case, rows, "trial"),
        np.zeros(len(START)),
        # Differences of 15 % stand clear of the noise that adaptive steps make.
        jac=lambda logs: np.nan_to_num(approx_fprime(logs, cheap, 0.15)),
        bounds=(np.log(LEAST / START), np.log(GREATEST / START)),
        x_scale=0.5,
        ftol=0.01,
        max_nfev=6,
    )
    return changes(case, fit.x)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        for key, value in calibrate(Path(scratch)).items():
            print(f"{key} = {value:g}")
