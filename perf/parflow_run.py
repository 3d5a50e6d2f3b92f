"""Runs a rainfall-runoff case in an installed ParFlow and prints its hydrograph as CSV.

    PARFLOW_DIR=... python -m perf.parflow_run dunne_05 --level 2 > hydrograph.csv

Each level halves the cells, the layers and the step. Needs numpy, and a ParFlow with hypre.

ParFlow's diffusive wave drains through every side of the grid. A section therefore runs along
ParFlow's y, is made very wide so that its flanks lose nothing, and has a steep last face that
closes its upper end. Its outlet is then at normal depth.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np


@dataclass(frozen=True)
class Soil:
    theta_r: float
    theta_s: float
    alpha: float
    n: float
    ks: float
    depth: float = np.inf
    x: tuple[float, float] = (-np.inf, np.inf)


@dataclass(frozen=True)
class Case:
    """SI throughout. `cells`, `layers` (top first) and `step` are those of level 0."""

    size: tuple[float, float]
    slope: tuple[float, float]
    cells: tuple[int, int]
    layers: tuple[float, ...]
    step: float
    end: float
    rain: tuple[tuple[float, float], ...]
    manning: float
    soils: tuple[Soil, ...]
    storage: float
    water_table: float
    wave: str = "Diffusive"


def stack(*bands: tuple[int, float]) -> tuple[float, ...]:
    """Layer thicknesses from (count, thickness) bands, top first."""
    return tuple(thickness for count, thickness in bands for _ in range(count))


def _plane(ks: float, water_table: float, layers: tuple[float, ...]) -> Case:
    return Case(
        (400, 320),
        (5e-4, 0),
        (16, 1),
        layers,
        300,
        18000,
        ((0, 5.5e-6), (12000, 0)),
        0.019872,
        (Soil(0.08, 0.4, 1, 2, ks),),
        5e-4,
        water_table,
    )


# The meshes share ParFlow's error about evenly between cells, layers and step.
_DUNNE = _plane(1.1574e-5, 1, (0.005, 0.015, 0.03, 0.07, 0.13, 0.25, 0.5, 1, 3))
CASES = {
    "horton_low": _plane(
        1.1574e-7, 1, (0.004, 0.008, 0.013, 0.02, 0.025, 0.03, 0.05, 0.1, 0.75, 4)
    ),
    "horton_high": _plane(
        1.1574e-6, 1, stack((2, 0.01), (4, 0.02), (5, 0.04), (5, 0.06), (4, 0.1), (1, 1), (1, 3))
    ),
    "dunne_05": _plane(1.1574e-5, 0.5, (0.02, 0.08, 0.15, 0.25, 0.5, 1, 3)),
    "dunne_10": _DUNNE,
    "slab": replace(
        _DUNNE, soils=(*_DUNNE.soils, Soil(0.08, 0.4, 1, 2, 1.1574e-7, 0.05, (150, 250)))
    ),
    "plane_3d": Case(
        (120, 80),
        (0.04, 0.02),
        (6, 4),
        stack((25, 0.004), (10, 0.008), (4, 0.03), (1, 0.2), (1, 1)),
        120,
        7200,
        ((0, 1.25e-5), (4800, 0)),
        0.1,
        (Soil(0.065, 0.41, 3, 1.9, 4e-6),),
        1e-4,
        1.0,
        "Kinematic",
    ),
}
_WIDE = 1e6


def _domain(case: Case, nx: int, ny: int, lx: float, layers: np.ndarray) -> dict[str, object]:
    """The box is one unit high per layer; the multipliers give the true thicknesses."""
    nz, ly = len(layers), case.size[0]
    names = [f"s{i}" for i in range(len(case.soils))]
    keys: dict[str, object] = {
        "ComputationalGrid.NX": nx,
        "ComputationalGrid.NY": ny,
        "ComputationalGrid.NZ": nz,
        "ComputationalGrid.DX": lx / nx,
        "ComputationalGrid.DY": ly / ny,
        "ComputationalGrid.DZ": 1,
        "Domain.GeomName": "domain",
        "Geom.domain.Patches": "west east south north bottom top",
        "GeomInput.Names": " ".join(f"{n}_input" for n in ["domain", "crest", *names]),
        "Solver.Nonlinear.VariableDz": True,
        "dzScale.GeomNames": "domain",
        "dzScale.Type": "nzList",
        "dzScale.nzListNumber": nz,
        "Solver.TerrainFollowingGrid": True,
        "Solver.TerrainFollowingGrid.SlopeUpwindFormulation": "UpwindSine",
    }
    keys |= {f"ComputationalGrid.Lower.{a}": 0 for a in "XYZ"}
    keys |= {f"Cell.{k}.dzScale.Value": dz for k, dz in enumerate(layers[::-1])}
    crest = replace(case.soils[0], x=(ly - ly / ny, ly))
    for name, soil in zip(
        ["domain", "crest", *names], [case.soils[0], crest, *case.soils], strict=True
    ):
        bottom = nz - int(np.sum(np.cumsum(layers) - layers / 2 < soil.depth))
        box = (0, max(soil.x[0], 0), bottom), (lx, min(soil.x[1], ly), nz)
        keys |= {
            f"GeomInput.{name}_input.InputType": "Box",
            f"GeomInput.{name}_input.GeomName": name,
        }
        keys |= {
            f"Geom.{name}.{side}.{a}": v
            for side, corner in zip(("Lower", "Upper"), box, strict=True)
            for a, v in zip("XYZ", corner, strict=True)
        }
        properties = {
            "Perm.Type": "Constant",
            "Perm.Value": soil.ks,
            "Porosity.Type": "Constant",
            "Porosity.Value": soil.theta_s,
            "RelPerm.Alpha": soil.alpha,
            "RelPerm.N": soil.n,
            "Saturation.Alpha": soil.alpha,
            "Saturation.N": soil.n,
            "Saturation.SRes": soil.theta_r / soil.theta_s,
            "Saturation.SSat": 1,
        }
        keys |= {f"Geom.{name}.{k}": v for k, v in properties.items()}
    keys |= dict.fromkeys(
        (
            "Geom.Perm.Names",
            "Geom.Porosity.GeomNames",
            "Phase.RelPerm.GeomNames",
            "Phase.Saturation.GeomNames",
        ),
        " ".join(names),
    )
    keys |= {
        "Phase.RelPerm.Type": "VanGenuchten",
        "Phase.Saturation.Type": "VanGenuchten",
        "Perm.TensorType": "TensorByGeom",
        "Geom.Perm.TensorByGeom.Names": "domain",
        "SpecificStorage.Type": "Constant",
        "SpecificStorage.GeomNames": "domain",
        "Geom.domain.SpecificStorage.Value": case.storage,
    }
    keys |= {f"Geom.domain.Perm.TensorVal{a}": 1 for a in "XYZ"}
    for name, value in (
        ("TopoSlopesX", case.slope[1]),
        ("TopoSlopesY", case.slope[0]),
        ("Mannings", case.manning),
    ):
        keys |= {
            f"{name}.Type": "Constant",
            f"{name}.GeomNames": "domain",
            f"{name}.Geom.domain.Value": value,
        }
    if case.wave == "Diffusive":
        keys |= {
            "TopoSlopesY.GeomNames": "domain crest",
            "TopoSlopesY.Geom.crest.Value": case.slope[0] + 0.1,
        }
    return keys


def _conditions(case: Case, step: float) -> dict[str, object]:
    starts = [t for t, _ in case.rain] + [case.end]
    keys: dict[str, object] = {
        "TimingInfo.BaseUnit": step,
        "TimingInfo.StartCount": 0,
        "TimingInfo.StartTime": 0,
        "TimingInfo.StopTime": case.end,
        "TimingInfo.DumpInterval": max(step, case.step / 4),
        "TimeStep.Type": "Constant",
        "TimeStep.Value": step,
        "Cycle.Names": "constant storm",
        "Cycle.constant.Names": "always",
        "Cycle.constant.always.Length": 1,
        "Cycle.constant.Repeat": -1,
        "Cycle.storm.Repeat": -1,
        "Cycle.storm.Names": " ".join(f"r{i}" for i in range(len(case.rain))),
        "BCPressure.PatchNames": "west east south north bottom top",
        "Patch.top.BCPressure.Type": f"Overland{case.wave}",
        "Patch.top.BCPressure.Cycle": "storm",
        "ICPressure.Type": "PFBFile",
        "ICPressure.GeomNames": "domain",
        "Geom.domain.ICPressure.FileName": "initial.pfb",
    }
    for i, (start, rate) in enumerate(case.rain):
        keys |= {
            f"Cycle.storm.r{i}.Length": round((starts[i + 1] - start) / step),
            f"Patch.top.BCPressure.r{i}.Value": -rate,
        }
    for side in ("west", "east", "south", "north", "bottom"):
        keys |= {
            f"Patch.{side}.BCPressure.{k}": v
            for k, v in (("Type", "FluxConst"), ("Cycle", "constant"), ("always.Value", 0))
        }
    return keys


_FIXED = {
    "FileVersion": 4,
    "Process.Topology.P": 1,
    "Process.Topology.Q": 1,
    "Process.Topology.R": 1,
    "Gravity": 1,
    "Phase.Names": "water",
    "Phase.water.Density.Type": "Constant",
    "Phase.water.Density.Value": 1,
    "Phase.water.Viscosity.Type": "Constant",
    "Phase.water.Viscosity.Value": 1,
    "Contaminants.Names": "",
    "Geom.Retardation.GeomNames": "",
    "Wells.Names": "",
    "PhaseSources.water.Type": "Constant",
    "PhaseSources.water.GeomNames": "domain",
    "PhaseSources.water.Geom.domain.Value": 0,
    "KnownSolution": "NoKnownSolution",
    "Solver": "Richards",
    "Solver.MaxIter": 10**7,
    "Solver.MaxConvergenceFailures": 12,
    "Solver.Nonlinear.MaxIter": 60,
    "Solver.Nonlinear.EtaChoice": "EtaConstant",
    "Solver.Nonlinear.EtaValue": 1e-2,
    "Solver.Nonlinear.UseJacobian": True,
    "Solver.Nonlinear.StepTol": 1e-30,
    "Solver.Nonlinear.Globalization": "LineSearch",
    "Solver.Nonlinear.PrintFlag": "NoVerbosity",
    "Solver.Linear.KrylovDimension": 30,
    "Solver.Linear.MaxRestarts": 2,
    "Solver.Linear.Preconditioner": "PFMG",
    "Solver.Linear.Preconditioner.PCMatrixType": "FullJacobian",
    "Solver.OverlandDiffusive.Epsilon": 1e-7,
    "Solver.PrintSubsurfData": False,
    "Solver.PrintSaturation": False,
    "Solver.PrintMask": False,
    "Solver.PrintWells": False,
    "Solver.Drop": 1e-30,
}


def _write_pfb(path: Path, values: np.ndarray, spacing: tuple[float, float, float]) -> None:
    counts = values.shape[::-1]
    parts = [
        ((0, 0, 0), ">f8"),
        (counts, ">i4"),
        (spacing, ">f8"),
        ((1, 0, 0, 0, *counts, 0, 0, 0), ">i4"),
        (values, ">f8"),
    ]
    path.write_bytes(b"".join(np.asarray(v, dtype=t).tobytes() for v, t in parts))
    Path(f"{path}.dist").write_text("0\n")


def _outflow(case: Case, top: np.ndarray) -> float:
    """Manning flow over the two low sides, from the top layer's pressure head by our (x, y)."""
    flow, (sx, sy) = np.maximum(top, 0) ** (5 / 3), case.slope
    rim = sx * case.size[1] * flow[0].mean() + sy * case.size[0] * flow[:, 0].mean()
    return float(rim / np.hypot(sx, sy) ** 0.5 / case.manning)


def launch(folder: Path, keys: dict[str, object], outputs: float) -> list[Path]:
    """Runs ParFlow, and returns its files of pressure: at least `outputs` of them."""
    words = [str(word) for pair in keys.items() for word in pair]
    (folder / "r.pfidb").write_text(f"{len(keys)}\n" + "".join(f"{len(w)}\n{w}\n" for w in words))
    program = Path(os.environ["PARFLOW_DIR"]) / "bin/parflow"
    done = subprocess.run([program, "r"], cwd=folder, capture_output=True, text=True, timeout=900)
    dumps = sorted(folder.glob("r.out.press.*.pfb"))
    if done.returncode or len(dumps) < outputs:
        said = (done.stdout + done.stderr)[-400:]
        raise RuntimeError(f"ParFlow stopped after {len(dumps)} outputs: {said}")
    return dumps


def run(
    case: Case, level: int, overrides: dict[str, object] | None = None
) -> tuple[np.ndarray, float, float]:
    """The hydrograph as rows of (s, m3/s); the seconds in the nonlinear solver, and in all."""
    split = 2**level
    ny, nx = (n * split if n > 1 else 1 for n in case.cells)
    layers, step = np.repeat(case.layers, split) / split, case.step / split
    width = _WIDE if nx == 1 else case.size[1]
    dx, dy = width / nx, case.size[0] / ny
    keys = _FIXED | _domain(case, nx, ny, width, layers) | _conditions(case, step)
    keys["Solver.Nonlinear.ResidualTol"] = 1e-3 * case.rain[0][1] * step * dx * dy
    keys |= overrides or {}
    head = (np.cumsum(layers) - layers / 2 - case.water_table)[::-1]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _write_pfb(
            folder / "initial.pfb",
            np.broadcast_to(head[:, None, None], (len(head), ny, nx)),
            (dx, dy, 1),
        )
        every, began = max(step, case.step / 4), time.perf_counter()
        dumps = launch(folder, keys, case.end / every + 1)
        whole = time.perf_counter() - began
        tops = [np.fromfile(d, ">f8", offset=100).reshape(-1, ny, nx)[-1] for d in dumps]
        timing = dict(
            line.split(",")[:2] for line in (folder / "r.out.timing.csv").read_text().splitlines()
        )
    rows = [(i * every, _outflow(case, top)) for i, top in enumerate(tops)]
    return np.array(rows), float(timing["KINSol"]), whole


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("case", choices=CASES)
    parser.add_argument("--level", type=int, default=2)
    arguments = parser.parse_args()
    hydrograph, seconds, _ = run(CASES[arguments.case], arguments.level)
    np.savetxt(sys.stdout, hydrograph, "%.7g", ",", header="time_s,discharge_m3_s", comments="")
    print(f"{seconds:.3f} s in the solver", file=sys.stderr)
