"""Fits six parameters to the years before 2003: python -m cases.cache_creek.calibrate"""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy.optimize import least_squares

import dgflow
from cases.cache_creek.catchment import FITTED, Parameters, case_of, daily, score

START = Parameters(rain=1.2, depth=3.0, soil_ks=10.0, rock_ks=10.0, pores=0.7, roots=0.8)
LEAST = Parameters(rain=0.8, depth=1.5, soil_ks=0.1, rock_ks=0.1, pores=0.15, roots=0.1)
GREATEST = Parameters(rain=1.6, depth=30.0, soil_ks=1e3, rock_ks=1e3, pores=1.2, roots=1.5)
# Of the logarithms: they stand clear of the noise that adaptive steps make.
NUDGES = np.array(Parameters(0.05, 0.2, 0.3, 0.3, 0.15, 0.3))
CHEAPER = {"time.end": "1097 day", "solver.tolerance": 0.01}


def parameters(nudges: np.ndarray) -> Parameters:
    return Parameters(*(float(f"{one:.3g}") for one in START * np.exp(nudges * NUDGES)))


def misfit(nudges: np.ndarray) -> np.ndarray:
    """Its sum of squares is 1 - NSE."""
    days = daily(dgflow.run(case_of(given := parameters(nudges)).with_values(CHEAPER)))[FITTED]
    print(score(days), given, flush=True)
    error = (days["simulated"] - days["measured"]).to_numpy()
    return error / days["measured"].std(ddof=0) / len(days) ** 0.5


def calibrate(pool: ProcessPoolExecutor) -> Parameters:
    known: dict[bytes, np.ndarray] = {}

    def residual(nudges: np.ndarray) -> np.ndarray:
        return known.setdefault(nudges.tobytes(), misfit(nudges))

    def slopes(nudges: np.ndarray) -> np.ndarray:
        nudged = np.array(list(pool.map(misfit, nudges + np.eye(len(START)))))
        return (nudged - known[nudges.tobytes()]).T

    bounds = [np.log(np.divide(end, START)) / NUDGES for end in (LEAST, GREATEST)]
    start = np.zeros(len(START))
    fit = least_squares(residual, start, slopes, bounds, x_scale=3.0, ftol=0.02, max_nfev=6)
    return parameters(fit.x)


if __name__ == "__main__":
    with ProcessPoolExecutor() as workers:
        print(calibrate(workers))
