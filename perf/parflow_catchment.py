"""Ten rainy days on real terrain, in ParFlow and in dgflow, on the same cells and layers.

PARFLOW_DIR=... python -m perf.parflow_catchment [GROUND_CELL ...]     as in loam_100

dgflow's error is the relative L1 distance of its hydrograph from a run a hundred times tighter.
"""

import argparse
import os
import tempfile
from pathlib import Path

import numpy as np

import dgflow
from perf.catchments import (
    GROUNDS,
    HOUR,
    MANNING,
    STORAGE,
    Ground,
    hourly_rain,
    huagrahuma,
    terrain,
)
from perf.machine import hardware
from perf.parflow_run import _FIXED, Case, _conditions, _domain, _write_pfb, launch

STEP = 900.0  # s, ParFlow's


def in_parflow(
    ground: Ground, z: np.ndarray, cell: float, rain: np.ndarray, step: float
) -> tuple[np.ndarray, float]:
    """Each hour's outflow (m3/s), as the rain less the gain in storage; and the seconds of CPU."""
    (soils, layers, water_table), (ny, nx) = ground, z.shape
    case = Case(
        (ny * cell, nx * cell),
        (0, 0),
        (ny, nx),
        layers,
        4 * HOUR,
        len(rain) * HOUR,
        tuple(zip(HOUR * np.arange(len(rain)), rain, strict=True)),
        MANNING,
        soils,
        STORAGE,
        water_table,
        "Kinematic",
    )
    dz = np.array(layers)
    keys = _FIXED | _domain(case, nx, ny, nx * cell, dz) | _conditions(case, step)
    keys |= {
        "Solver.Nonlinear.ResidualTol": 1e-2 * rain.mean() * step * cell**2 * z.size**0.5,
        "Solver.Nonlinear.EtaValue": 0.1,
        "Solver.Nonlinear.MaxIter": 30,
    }
    depth = np.cumsum(dz) - dz / 2
    with tempfile.TemporaryDirectory() as name:
        folder, spacing = Path(name), (cell, cell, 1)
        _write_pfb(
            folder / "initial.pfb",
            np.broadcast_to((depth - water_table)[::-1, None, None], (len(dz), ny, nx)),
            spacing,
        )
        for axis, letter in ((1, "X"), (0, "Y")):
            slope = np.diff(z, axis=axis) / cell
            _write_pfb(
                folder / f"{letter}.pfb",
                np.concatenate([slope, slope.take([-1], axis)], axis)[None],
                spacing,
            )
            keys |= {
                f"TopoSlopes{letter}.Type": "PFBFile",
                f"TopoSlopes{letter}.FileName": f"{letter}.pfb",
            }
        before = os.times()
        dumps = launch(folder, keys, len(rain) + 1)
        seconds = os.times().children_user - before.children_user
        psi = np.array(
            [np.fromfile(d, ">f8", offset=100).reshape(len(dz), -1)[::-1] for d in dumps]
        )
    by_layer = [[s for s in soils if d < s.depth][-1] for d in depth]
    low, high, alpha, n = (
        np.array([[getattr(s, key)] for s in by_layer])
        for key in ("theta_r", "theta_s", "alpha", "n")
    )
    theta = low + (high - low) * (1 + (alpha * np.maximum(-psi, 0)) ** n) ** (1 / n - 1)
    held = (
        (theta * (1 + STORAGE * psi / high)).sum(axis=2) @ dz + np.maximum(psi[:, 0], 0).sum(axis=1)
    ) * cell**2
    return rain * z.size * cell**2 - np.diff(held) / HOUR, seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["loam_200", "loam_100", "paramo_200"])
    print(f"{hardware()}\n")
    print("| case | ParFlow (s) | dgflow (s) | ratio | dgflow's error | outflow beside ParFlow's |")
    print("|---" * 6 + "|")
    for label in parser.parse_args().cases:
        name, cell = label.split("_")[0], float(label.split("_")[1])
        flow, theirs = in_parflow(GROUNDS[name], terrain(cell), cell, hourly_rain(), STEP)
        with tempfile.TemporaryDirectory() as folder:
            case = huagrahuma(name, cell, Path(folder))
            usual, tight = (
                dgflow.run(case.with_values({"solver.tolerance": t})) for t in (1e-3, 1e-5)
            )
        found, limit = usual.hydrograph["outlet_m3_s"], tight.hydrograph["outlet_m3_s"]
        ours, volume = usual.summary["solve_s"], usual.summary["volumes_m3"]["outflow"]
        print(
            f"| `{label}` | {theirs:.3g} | {ours:.2g} | {theirs / ours:.0f} "
            f"| {np.abs(found - limit).sum() / limit.sum():.1%} "
            f"| {volume / (HOUR * flow.sum()) - 1:+.1%} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
