"""The estimate of `dgflow converge` beside the true error, on one core.

python -m perf.convergence [ten|six|unseen|NAME ...]

The truth is an exact solution, or a run whose cells, layers and steps are all far finer.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import dgflow
from dgflow import Case
from perf.machine import hardware
from tests.exact import solutions
from tests.runs import DAY, HOUR, probes_at, relative_l1, van_genuchten

CASES = Path(__file__).parents[1] / "cases"
LOAM = {"theta_r": 0.078, "theta_s": 0.43, "alpha": 3.6, "n": 1.56, "ks": 2.89e-6}
SMALLEST = 1e-3  # a smaller true error is not scored: the finer run is no surer than that

Columns = dict[str, np.ndarray]


class Trial(NamedTuple):
    case: Case
    main: str  # the column that the case is about
    truth: Callable[[], Columns]
    source: str


def columns(result: dgflow.Result) -> Columns:
    tables = result.hydrograph, result.balance, result.probes
    found = {name: table[name].to_numpy() for table in tables for name in table}
    return found | {name: np.array([v]) for name, v in result.summary.get("rates_m3_s", {}).items()}


def against_finer(case: Case, main: str, times: int) -> Trial:
    """Shares no code with the refinements of `converge`."""
    # The error in time goes as the tolerance to the power 2/3, so it too falls by `times`.
    mesh, values = case.mesh, {"solver.tolerance": case.solver.tolerance / times**1.5}
    if mesh.cells:
        values["mesh.cells"] = (np.array(mesh.cells) * times).tolist()
    elif mesh.file:
        values["mesh.refine"] = times.bit_length() - 1
    if isinstance(mesh.layers, tuple):
        values["mesh.layers"] = (np.repeat(mesh.layers, times) / times).tolist()
    elif mesh.layers:
        values["mesh.layers"] = mesh.layers * times
        values["mesh.top_layer"] = mesh.top_layer and mesh.top_layer / times
    values["time.step"] = case.time.step and case.time.step / times
    values["solver.scheme"], values["solver.order"] = "implicit", 2
    finer = case.with_values(values)
    return Trial(case, main, lambda: columns(dgflow.run(finer)), f"all / {times}")


def bundled(name: str, **changes: Any) -> Case:
    values = {key.replace("__", "."): value for key, value in changes.items()}
    return Case.load(CASES / name / "case.toml", values)


def plane(folder: Path) -> Trial:
    """An impermeable section."""
    return against_finer(bundled("plane", mesh__cells=10), "outlet_m3_s", 64)


def two_layers(folder: Path) -> Trial:
    """A column of two Gardner soils, with fixed steps."""
    lower, upper, *rates = np.array([1, 10, 0.1, 0.9]) * 0.01 / HOUR
    exact = partial(
        solutions.srivastava_yeh, layers=[(1, lower), (1, upper)], alpha=10, span=0.34, fluxes=rates
    )
    soil = {"model": "gardner", "theta_r": 0.06, "theta_s": 0.4, "alpha": 10}
    depths, times = np.array([0.33, 0.87, 1.42]), HOUR * np.arange(2, 41, 2)

    def at_first(heights: np.ndarray) -> np.ndarray:
        return exact(heights, HOUR, fluxes=[rates[0]] * 2)

    case = Case(
        time={"end": times[-1], "step": HOUR},
        mesh={"kind": "column", "depth": 2, "layers": 20},
        soil=[soil | {"ks": lower}, soil | {"ks": upper, "where": {"depth": [0, 1]}}],
        initial={"pressure_head": lambda x, y, z: at_first(2 + z[0])[None]},
        boundary=[
            {"on": "top", "kind": "flux", "value": rates[1]},
            {"on": "bottom", "kind": "pressure_head", "value": 0},
        ],
        probe=probes_at(depths),
        output={"every": times[0]},
    )

    def truth() -> Columns:
        heads = np.array([at_first(2 - depths), *(exact(2 - depths, t) for t in times)]).T
        return {f"p{i}_pressure_head_m": head for i, head in enumerate(heads)}

    return Trial(case, "p1_pressure_head_m", truth, "Srivastava and Yeh")


def ponded(folder: Path) -> Trial:
    """A column of dry loam under a pond, with `top_layer`."""
    times = 600.0 * np.arange(1, 25)
    case = Case(
        time={"end": times[-1]},
        mesh={"kind": "column", "depth": 1, "layers": 12, "top_layer": 0.02},
        soil=[LOAM],
        initial={"pressure_head": -5},
        boundary=[{"on": "top", "kind": "pressure_head", "value": 0.01}],
        output={"every": times[0]},
    )

    def truth() -> Columns:
        with np.errstate(all="ignore"):  # in steps that the integrator rejects
            taken = solutions.infiltration(partial(van_genuchten, **LOAM), 0.01, -5.0, times)[2]
        return {"boundary_inflow_m3": np.append(0, taken)}

    return Trial(case, "boundary_inflow_m3", truth, "Philip")


def capillary_rise(folder: Path) -> Trial:
    """A steady column over a water table."""
    flux, depths = -0.3e-3 / DAY, np.array([0.07, 0.43])
    profile = solutions.steady_profile(
        lambda z, psi: van_genuchten(psi, **LOAM)[1], flux, np.append(1 - depths[::-1], 1)
    )
    case = Case(
        time={"steady": True},
        mesh={"kind": "column", "depth": 1, "layers": 6},
        soil=[LOAM],
        boundary=[
            {"on": "top", "kind": "pressure_head", "value": profile[-1]},
            {"on": "bottom", "kind": "pressure_head", "value": 0},
        ],
        probe=probes_at(depths),
    )
    exact = {"boundary.top": flux, "p0_pressure_head_m": profile[1]}
    exact["p1_pressure_head_m"] = profile[0]
    return Trial(case, "boundary.top", lambda: exact, "Darcy's law, integrated")


def weather(folder: Path) -> Trial:
    """A column with roots, under two months of showers."""
    rain = np.random.default_rng(1).exponential(12e-3 / DAY, 60) * (np.arange(60) % 9 < 2)
    case = Case(
        time={"end": 60 * DAY},
        mesh={"kind": "column", "depth": 2, "layers": 8, "top_layer": 0.05},
        soil=[{"texture": "sandy_loam"}],
        surface={"manning": 0.1},
        initial={"pressure_head": -1},
        forcing={
            "rain": {"steps": [(DAY * day, rate) for day, rate in enumerate(rain.tolist())]},
            "potential_et": "4 mm/day",
        },
        evapotranspiration={"bare_fraction": 0.5},
        boundary=[{"on": "bottom", "kind": "free_drainage"}],
        probe=probes_at([0.3]),
    )
    return against_finer(case, "evapotranspiration_m3", 256)


def slab(folder: Path) -> Trial:
    """Runoff and run-on along a section, with listed layers."""
    layers = [0.025, 0.025, 0.05, 0.1, 0.3, 0.5, 1.5, 2.5]
    return against_finer(bundled("slab", mesh__cells=16, mesh__layers=layers), "outlet_m3_s", 16)


def vauclin(folder: Path) -> Trial:
    """A section of soil alone, with a ditch and a seepage face."""
    case = bundled("vauclin", mesh__cells=6, mesh__layers=8)
    return against_finer(case, "mound_pressure_head_m", 16)


def v_catchment(folder: Path) -> Trial:
    """An impermeable mesh file."""
    return against_finer(bundled("v_catchment"), "outlet_m3_s", 8)


def hillslope(folder: Path) -> Trial:
    """A rectangle of two soils under a storm."""
    case = bundled("hillslope", mesh__cells=[5, 2], mesh__layers=6, output__fields_every=None)
    return against_finer(case, "outlet_m3_s", 8)


def dem(folder: Path) -> Trial:
    """A valley from a DEM, whose soil fills."""
    y, x = np.mgrid[:4, :5] * 20.0
    z = 0.03 * x + 0.08 * np.abs(y - 20) + 0.2 * np.sin(x / 15)
    header = "ncols 5\nnrows 4\nxllcorner 0\nyllcorner 0\ncellsize 20"
    np.savetxt(folder / "valley.asc", z, header=header, comments="")
    case = Case(
        time={"end": "12 h"},
        mesh={"kind": "dem", "file": folder / "valley.asc", "depth": 1, "layers": 4},
        soil=[{"texture": "sandy_loam"}],
        surface={"manning": 0.1},
        outlet=[{"on": "west", "kind": "critical_depth"}],
        initial={"water_table_depth": 0.4},
        forcing={"rain": {"steps": [[0, "15 mm/h"], ["6 h", 0]]}},
    )
    return against_finer(case, "outlet_m3_s", 8)


def flume(folder: Path) -> Trial:
    """Laminar runoff from three dry sands."""
    layers = [0.0255] * 3 + [0.0765] * 3 + [0.3, 0.614]
    case = bundled("smith_woolhiser", mesh__cells=5, mesh__layers=layers)
    return against_finer(case, "outlet_m3_s", 16)


def sandbox(folder: Path) -> Trial:
    """A capillary fringe over a flat base."""
    case = bundled("sandbox", mesh__cells=7, mesh__layers=4, mesh__top_layer=0.04)
    return against_finer(case, "outlet_m3_s", 16)


def explicit(folder: Path) -> Trial:
    """Infiltration excess, by the explicit scheme."""
    mesh = {"mesh__cells": 8, "mesh__layers": 8, "mesh__top_layer": 0.02}
    return against_finer(bundled("horton", solver__scheme="explicit", **mesh), "outlet_m3_s", 16)


def first_order(folder: Path) -> Trial:
    """Saturation excess at the paper's order, with fixed steps."""
    mesh = {"mesh__cells": 10, "mesh__layers": 8, "mesh__top_layer": 0.05}
    case = bundled("dunne", solver__order=1, time__step=300, **mesh)
    return against_finer(case, "outlet_m3_s", 16)


def pumping(folder: Path) -> Trial:
    """A drain in an unconfined section, with `refine_where`."""
    mesh = {"kind": "section", "length": 80, "cells": 8, "depth": 8, "layers": 8}
    case = Case(
        time={"end": 10 * DAY},
        mesh=mesh | {"refine_where": {"x": [0, 20]}},
        soil=[{"texture": "loamy_sand", "specific_storage": 1e-4}],
        initial={"water_table_depth": 2},
        well=[{"x": 0, "depth": [5, 7], "rate": -1e-5}],
        boundary=[{"on": "east", "kind": "total_head", "value": -2}],
        probe=[{"name": "near", "x": 6, "depth": 3.3}],
    )
    return against_finer(case, "near_pressure_head_m", 8)


def steady_seepage(folder: Path) -> Trial:
    """A steady section that drains to a ditch."""
    case = Case(
        time={"steady": True},
        mesh={"kind": "section", "length": 40, "cells": 6, "slope": 0.05, "depth": 3, "layers": 4},
        soil=[{"texture": "sandy_loam"}],
        surface={"manning": 0.1},
        outlet=[{"on": "west"}],
        forcing={"rain": "8 mm/day"},
        boundary=[
            {"on": "west", "kind": "total_head", "value": -0.75, "where": {"z": [-3, -0.75]}}
        ],
        probe=[{"name": "top", "x": 37, "depth": 2}],
    )
    return against_finer(case, "top_pressure_head_m", 32)


def showers(folder: Path) -> Trial:
    """Bursts of rain on impermeable triangles, with rill storage."""
    rain = [[300 * row, f"{rate} mm/h"] for row, rate in enumerate([20, 70, 5, 0, 45, 90, 10, 0])]
    mesh = {"kind": "rectangle", "size": [30, 20], "cells": [6, 4], "slope": [0.02, 0.01]}
    case = Case(
        time={"end": HOUR},
        mesh=mesh | {"elements": "triangle"},
        surface={"manning": 0.04, "rill_storage": 1e-3},
        outlet=[{"on": "west"}],
        forcing={"rain": {"steps": rain}},
        probe=[{"name": "mid", "x": 14, "y": 9}],
    )
    return against_finer(case, "outlet_m3_s", 16)


def after_spin_up(folder: Path) -> Trial:
    """A storm on a section that starts from `initial.state`."""
    steady = steady_seepage(folder).case
    dgflow.run(steady, folder / "spin_up", overwrite=True)
    storm = {"steps": [[0, "30 mm/h"], ["3 h", 0]]}
    changes = {"time": {"end": "8 h"}, "initial": {"state": folder / "spin_up"}}
    case = steady.with_values(changes | {"forcing.rain": storm, "mesh.layers": 8})
    return against_finer(case.with_values({"mesh.top_layer": 0.05}), "outlet_m3_s", 16)


def tide(folder: Path) -> Trial:
    """An aquifer beside a head that is a function of time."""
    sea = {"on": "west", "kind": "total_head", "where": {"depth": [2, 6]}}
    case = Case(
        time={"end": 2 * DAY},
        mesh={"kind": "section", "length": 30, "cells": 10, "depth": 6, "layers": 6},
        soil=[{"texture": "sand", "specific_storage": 1e-4}],
        initial={"water_table_depth": 1.3},
        boundary=[sea | {"value": lambda t: 0.6 * np.sin(2 * np.pi * t / (12.4 * HOUR)) - 1.3}],
        probe=[{"name": "inland", "x": 7, "depth": 2.4}],
    )
    return against_finer(case, "boundary_inflow_m3", 8)


def barrier(folder: Path) -> Trial:
    """A column of silt loam that wets and drains over sand."""
    supply = {"steps": [[0, "3 cm/day"], ["4 day", 0]]}
    case = Case(
        time={"end": 12 * DAY},
        mesh={"kind": "column", "depth": 1.2, "layers": 12},
        soil=[{"texture": "sand"}, {"texture": "silt_loam", "where": {"depth": [0, 0.4]}}],
        initial={"pressure_head": -1},
        boundary=[
            {"on": "top", "kind": "flux", "value": supply},
            {"on": "bottom", "kind": "free_drainage"},
        ],
        probe=probes_at([0.35, 0.75]),
    )
    return against_finer(case, "p1_theta", 32)


# The method was settled on the first two groups, before the third was run.
TEN = (plane, two_layers, ponded, capillary_rise, weather)
TEN += (slab, vauclin, v_catchment, hillslope, dem)
SIX = (flume, sandbox, explicit, first_order, pumping, steady_seepage)
UNSEEN = (showers, after_spin_up, tide, barrier)


def ratios(trial: Trial, found: dict[str, Any]) -> dict[str, tuple[float, float]]:
    """The estimated and the true error of each column that is scored."""
    given, truth = columns(dgflow.run(trial.case)), trial.truth()
    scored = {}
    for name, error in found["errors"].items():
        if name in truth and np.abs(truth[name]).mean() > 1e-12:
            true = float(relative_l1(given[name], truth[name]))
            if max(true, error) > SMALLEST or name == trial.main:
                scored[name] = error, true
    return scored


def main() -> None:
    groups = {"ten": TEN, "six": SIX, "unseen": UNSEEN}
    groups |= {one.__name__: (one,) for one in TEN + SIX + UNSEEN}
    print(f"{hardware()}\n")
    print("| case | truth | main result | estimate | true | ratio | all results | unsure | s |")
    print("|---" * 9 + "|")
    misses = []
    for make in (one for name in sys.argv[1:] or ["ten", "six", "unseen"] for one in groups[name]):
        began = time.perf_counter()
        with tempfile.TemporaryDirectory() as folder:
            trial = make(Path(folder))
            scored = ratios(trial, found := dgflow.converge(trial.case))
        each = {name: estimate / true for name, (estimate, true) in scored.items()}
        cells = [f"`{make.__name__}`: {make.__doc__[0].lower()}{make.__doc__[1:-1]}", trial.source]
        cells += [f"`{trial.main}`", *(f"{100 * error:.3g} %" for error in scored[trial.main])]
        cells.append(f"{each[trial.main]:.2f}")
        cells.append(f"{len(each)}: {min(each.values()):.2f} to {max(each.values()):.2f}")
        cells += [str(len(found["unsure"])), f"{time.perf_counter() - began:.0f}"]
        print(f"| {' | '.join(cells)} |", flush=True)
        misses += [
            f"{make.__name__}, {name}: {scored[name][0]:.2%} for {scored[name][1]:.2%}"
            + ", marked unsure" * (name in found["unsure"])
            for name, ratio in each.items()
            if not 0.5 <= ratio <= 2
        ]
    print("\nBeyond a factor of two:", *misses or ["none"], sep="\n")


if __name__ == "__main__":
    main()
