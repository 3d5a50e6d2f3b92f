"""Fits six parameters to the first half of the record: python -m cases.huagrahuma.calibrate"""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas
from scipy.optimize import approx_fprime, least_squares

import dgflow
from cases.benchmark import Changes
from cases.huagrahuma.catchment import HALF, measured, meshed, runoff, series, spin_up

PARAMETERS = {  # the keys that each sets: its start, least and greatest value, in SI
    ("soil.topsoil.ks",): (1.5e-3, 1e-5, 1e-2),
    ("soil.subsoil.ks",): (2e-4, 1e-7, 1e-3),
    ("soil.topsoil.n", "soil.subsoil.n"): (1.5, 1.2, 3.0),
    ("soil.topsoil.theta_r", "soil.subsoil.theta_r"): (0.6, 0.1, 0.75),
    ("surface.manning",): (0.12, 0.02, 1.0),
    ("forcing.potential_et.scale",): (0.7, 0.3, 1.2),  # the crop coefficient
}
START, LEAST, GREATEST = np.array(list(PARAMETERS.values())).T


def means(rows: pandas.DataFrame, column: str, seconds: float, folder: Path) -> Changes:
    """Steps must land on each change of the forcing, so fewer changes make a cheaper run."""
    blocks = rows[column].groupby(rows["time_s"] // seconds * seconds).mean()
    blocks.to_csv(file := folder / f"{column}.csv")
    return {"file": str(file), "fill": "previous"}


def calibrate(folder: Path) -> Changes:
    rows = series().query(f"time_s < {HALF}")
    gauge = measured(rows)
    forcing = {
        "rain": means(rows, "rain_m_s", 3600, folder),
        "potential_et": means(rows, "pet_m_s", 86400, folder),
    }
    cheap = {"time.end": HALF, "forcing": forcing, "solver.tolerance": 0.03}
    case = meshed(folder).with_values(cheap | {"output": {"every": 1800}})

    def changes(logs: tuple[float, ...]) -> Changes:
        values = zip(PARAMETERS, START * np.exp(logs), strict=True)
        return {key: float(f"{value:.3g}") for keys, value in values for key in keys}

    @cache
    def misfit(*logs: float) -> np.ndarray:
        """Its sum of squares is 1 - NSE."""
        try:
            spin_up(trial := case.with_values(changes(logs)))
            result = dgflow.run(trial)
        except dgflow.SolverError as error:
            print(error)
            return np.full(len(gauge.y), np.nan)  # least_squares then takes a shorter step
        errors = (runoff(result, rows).at(gauge.x) - gauge.y) / gauge.y.std() / len(gauge.y) ** 0.5
        print(f"NSE {1 - errors @ errors:.3f} with", *changes(logs).values(), flush=True)
        return errors

    fit = least_squares(
        lambda logs: misfit(*logs),
        np.zeros(len(START)),
        # Differences of 5 % stand clear of the noise that adaptive steps make.
        jac=lambda logs: np.nan_to_num(approx_fprime(logs, lambda x: misfit(*x), -0.05)),
        bounds=(np.log(LEAST / START), np.log(GREATEST / START)),
        ftol=0.01,
        max_nfev=7,
    )
    return changes(fit.x)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        for key, value in calibrate(Path(scratch)).items():
            print(f"{key} = {value:g}")
