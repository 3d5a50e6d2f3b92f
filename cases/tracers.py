"""What the drivers of solutes share: running, sampling, scoring, and the exact column."""

from collections.abc import Mapping

import numpy as np
from scipy.special import erfc, erfcx

import dgflow
from cases.benchmark import Changes, Report, Row, load, order, within
from dgflow.arrays import Floats

DAY = 86400.0


def carry(name: str, changes: Changes | None = None) -> dgflow.Result:
    """Runs the case in the folder `name`, and checks the balance of the water and each solute."""
    with within(400):
        result = dgflow.run(case := load(name, changes))
    for key, error in result.summary.items():
        # The search for a steady flow stops at an imbalance of 1e-10.
        allowed = 1e-10 if case.time.steady and key == "balance_error" else 1e-12
        if key.endswith("balance_error") and error > allowed:
            raise dgflow.SolverError(f"{key} is {error:.1e}")
    return result


def probes(**places: Floats | float) -> Changes:
    """A probe at each of the places, which are given as `x`, `y` and `depth` or `z`."""
    points = zip(*(a.ravel().tolist() for a in np.broadcast_arrays(*places.values())), strict=True)
    return {"probe": [dict(zip(places, point, strict=True)) for point in points]}


def probed(result: dgflow.Result, solute: str) -> Floats:
    """Its concentrations, as (times, probes)."""
    return result.probes.filter(regex=f"_{solute}_kg_m3$").to_numpy()


def rms(misfit: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(misfit))))


def convergence(heads: list[str], errors: Mapping[str, list[float]], what: str = "") -> list[Row]:
    """A row for each series of errors, with the order of its last halving."""
    return [
        {what: name}
        | {head: f"{error:.1e}" for head, error in zip(heads, series, strict=True)}
        | {"order": f"{order(series):.2f}"}
        for name, series in errors.items()
    ]


def claim_last_order(report: Report, errors: list[list[float]], where: str) -> None:
    orders = sorted(map(order, errors))
    found = " to ".join(dict.fromkeys(f"{one:.2f}" for one in (orders[0], orders[-1])))
    overall = min(order([one[0], one[-1]]) / (len(one) - 1) for one in errors)
    found += f" (over all halvings, {overall:.2f}{' or more' * (len(errors) > 1)})"
    report.claim(f"second order {where}: at least 1.8 at the last halving", found, orders[0] >= 1.8)


def column(
    x: Floats, time: Floats, speed: float, dispersion: float, decay: float = 0, fixed: bool = True
) -> Floats:
    """A clean, semi-infinite column, whose inlet has a concentration of 1 or else brings that in.

    The speed and the dispersion are the solute's, and so are divided by its retardation.
    """
    v, d, width = speed, dispersion, np.sqrt(4 * dispersion * time)
    u = np.sqrt(v * v + 4 * decay * d)
    # Each exp(a) erfc(b) that could overflow is this times erfcx(b).
    bell = np.exp(-(((x - v * time) / width) ** 2) - decay * time)
    front = np.exp((v - u) * x / (2 * d)) * erfc((x - u * time) / width)
    image, still = (bell * erfcx((x + w * time) / width) for w in (u, v))
    if fixed:
        return (front + image) / 2
    if decay:
        return v / (v + u) * front + v / (v - u) * image + v * v / (2 * decay * d) * still
    return (
        front / 2
        + v * np.sqrt(time / (np.pi * d)) * bell
        - (d + v * x + v * v * time) / (2 * d) * still
    )
