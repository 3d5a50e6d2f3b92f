"""Hwang's transport on 100,000 nodes, beside OpenGeoSys at equal error, one core each.

python -m perf.strip [--ogs PATH] [--steps N ...] [--layers 1]

The aquifer is the cube of Hwang (2012, section 3.4.1), but homogeneous, so that the strip source of
cases/strip_source is its exact solution. Both codes have 101 x 101 x 10 nodes, which crowd toward
the strip: on even cells of 1 m the plume is one node wide. The error is the RMS at the case's
points.

dgflow chooses its steps. On its mesh, OpenGeoSys has twice the error with 500 steps, so it is given
cells half as wide at the strip, and the steps that then make the errors equal. Nothing varies with
depth, so `--layers 1` finds the same errors sooner.
"""

import argparse
import os
import shutil
import subprocess
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import meshio
import numpy as np

import dgflow
from cases.benchmark import load
from cases.strip_source.run import END, HALF_WIDTH, POINTS, error
from cases.tracers import DAY, probed, probes
from dgflow.arrays import Floats
from dgflow.mesh.footprint import Footprint
from dgflow.mesh.gmsh_writer import write_gmsh
from dgflow.mesh.regular import rectangle
from perf.machine import hardware

SIDE, CELLS = 100.0, 100
EVEN = 2.0  # m either side of the axis, in which the cells are all as narrow
OURS, THEIRS = 0.25, 0.125  # m, the width of those cells
STEPS = 470


class Timing(NamedTuple):
    steps: int
    error: float
    seconds: float  # of wall time, from the input files to the result
    least: float  # concentration, at the points
    most: float


def ground(finest: float) -> Footprint:
    """With the strip's axis at y = 0."""
    grid = rectangle([SIDE, SIDE], [CELLS, CELLS])
    growing = np.maximum(np.arange(CELLS // 2 + 1) - EVEN / finest, 0)
    extra = (SIDE - CELLS * finest) / 2 * (growing / growing[-1]) ** 2
    half = finest * np.arange(CELLS // 2 + 1) + extra
    y = np.r_[-half[:0:-1], half].repeat(CELLS + 1)
    return replace(grid, xy=np.column_stack([grid.xy[:, 0], y]), z=grid.z + SIDE)


def time_dgflow(folder: Path, layers: int) -> Timing:
    write_gmsh(ground(OURS), path := folder / "ground.msh")
    changes = {"mesh": {"kind": "file", "file": str(path), "depth": SIDE, "layers": layers}}
    changes |= {"boundary.1.value": 150, "boundary.strip.where.y": [-HALF_WIDTH, HALF_WIDTH]}
    changes |= {"output.every": END * DAY} | probes(x=POINTS[0], y=POINTS[1], depth=SIDE / 2)
    dgflow.run(load("strip_source"))  # so that compiling is not timed
    began = time.perf_counter()
    result = dgflow.run(load("strip_source", changes))
    seconds = time.perf_counter() - began
    found = probed(result, "tracer")[-1].reshape(POINTS[0].shape)
    steps = result.summary["solute_steps"] + result.summary["rejected_solute_steps"]
    return Timing(steps, error(found), seconds, found.min(), found.max())


def write_meshes(folder: Path, layers: int) -> Floats:
    """The cube and its two open sides, with the values that they hold. Returns the nodes."""
    plan = ground(THEIRS)
    count, levels = len(plan.xy), np.linspace(0, SIDE, layers + 1)
    points = np.column_stack([np.tile(plan.xy, (layers + 1, 1)), levels.repeat(count)])
    below = (plan.cells + count * np.arange(layers)[:, None, None]).reshape(-1, 4)
    x, y, _ = points.T
    # The strip's edges have a half, as in dgflow. The pressure starts steady.
    data = {"inlet": np.heaviside(HALF_WIDTH - abs(y), 0.5) * (x == 0), "head": 200 - x / 2}
    cube = meshio.Mesh(points, [("hexahedron", np.hstack([below, below + count]))], data)
    cube.write(folder / "cube.vtu")
    for name, at in ("west", 0), ("east", SIDE):
        ids = np.flatnonzero(x == at)
        cells = [("vertex", np.arange(len(ids))[:, None])]
        data_there = {key: values[ids] for key, values in data.items()}
        data_there["bulk_node_ids"] = ids.astype(np.uint64)
        meshio.Mesh(points[ids], cells, data_there).write(folder / f"{name}.vtu")
    return points


def xml(**tags: object) -> str:
    """Elements by name. A list repeats its element, and a dict nests."""
    return "".join(
        f"<{tag}>{xml(**one) if isinstance(one, dict) else one}</{tag}>\n"
        for tag, given in tags.items()
        for one in (given if isinstance(given, list) else [given])
    )


def project(steps: int) -> str:
    """In metres and days, with a fluid whose pressure is its head."""

    def constants(**values: float) -> dict[str, object]:
        return {
            "property": [{"name": k, "type": "Constant", "value": v} for k, v in values.items()]
        }

    def variable(name: str, initial: str, **held: str) -> dict[str, object]:
        sides = [{"mesh": k, "type": "Dirichlet", "parameter": v} for k, v in held.items()]
        start = {"name": name, "components": 1, "order": 1, "initial_condition": initial}
        return start | {"boundary_conditions": {"boundary_condition": sides}}

    tracer = constants(pore_diffusion=1e-10 * DAY, retardation_factor=1, decay_rate=0)
    water = {
        "type": "AqueousLiquid",
        "components": {"component": {"name": "c", "properties": tracer}},
    }
    medium = xml(
        phases={"phase": water | {"properties": constants(density=1, viscosity=1)}},
        properties=constants(
            permeability=0.01,
            porosity=0.1,
            longitudinal_dispersivity=0.1,
            transversal_dispersivity=0.001,
        ),
    )
    stepping = xml(
        nonlinear_solver="picard",
        convergence_criterion={"type": "DeltaX", "norm_type": "NORM2", "reltol": 1e-6},
        time_discretization={"type": "BackwardEuler"},
        time_stepping={
            "type": "FixedTimeStepping",
            "t_initial": 0,
            "t_end": END,
            "timesteps": {"pair": {"repeat": steps, "delta_t": END / steps}},
        },
    )
    process = {
        "name": "strip",
        "type": "ComponentTransport",
        "integration_order": 2,
        # Its fastest way: assemble and precondition once, and solve once a step.
        "linear": "true",
        "linear_solver_compute_only_upon_timestep_change": "true",
        "process_variables": {"concentration": "c", "pressure": "p"},
        "specific_body_force": "0 0 0",
    }
    output = {
        "type": "VTK",
        "prefix": "result",
        "timesteps": {"pair": {"repeat": 1, "each_steps": steps}},
        "variables": {"variable": "c"},
        "data_mode": "Ascii",
    }
    parameters = [
        {"name": "clean", "type": "Constant", "value": 0},
        {"name": "upstream", "type": "Constant", "value": 200},
        {"name": "downstream", "type": "Constant", "value": 150},
        {"name": "head", "type": "MeshNode", "field_name": "head"},
        {"name": "inlet", "type": "MeshNode", "mesh": "west", "field_name": "inlet"},
    ]
    variables = [
        variable("c", "clean", west="inlet"),
        variable("p", "head", west="upstream", east="downstream"),
    ]
    picard = {"name": "picard", "type": "Picard", "max_iter": 10, "linear_solver": "krylov"}
    krylov = {
        "solver_type": "BiCGSTAB",
        "precon_type": "DIAGONAL",
        "max_iteration_step": 1000,
        "error_tolerance": 1e-8,
    }
    return xml(
        OpenGeoSysProject={
            "meshes": {"mesh": ["cube.vtu", "west.vtu", "east.vtu"]},
            "processes": {"process": process},
            "media": f'<medium id="0">{medium}</medium>',
            "time_loop": {
                "processes": f'<process ref="strip">{stepping}</process>',
                "output": output,
            },
            "parameters": {"parameter": parameters},
            "process_variables": {"process_variable": variables},
            "nonlinear_solvers": {"nonlinear_solver": picard},
            "linear_solvers": {"linear_solver": {"name": "krylov", "eigen": krylov}},
        }
    )


def time_ogs(ogs: str, folder: Path, layers: int, steps: int) -> Timing:
    points = write_meshes(folder, layers)
    (folder / "strip.prj").write_text(project(steps), "utf-8")
    alone = os.environ | {"OMP_NUM_THREADS": "1", "OGS_ASM_THREADS": "1"}
    began = time.perf_counter()
    done = subprocess.run([ogs, "strip.prj"], cwd=folder, env=alone, capture_output=True, text=True)
    seconds = time.perf_counter() - began
    if done.returncode:
        raise SystemExit(f"OpenGeoSys failed:\n{(done.stdout + done.stderr)[-2000:]}")
    [path] = folder.glob(f"result*_ts_{steps}_*.vtu")
    values = (
        meshio.read(path).point_data["c"].reshape(layers + 1, CELLS + 1, CELLS + 1)[layers // 2]
    )
    x, y = points[: CELLS + 1, 0], points[: (CELLS + 1) ** 2 : CELLS + 1, 1]
    found = values[y.searchsorted(POINTS[1]), x.searchsorted(POINTS[0])]
    return Timing(steps, error(found), seconds, found.min(), found.max())


def show(code: str, timing: Timing) -> None:
    steps, misfit, seconds, least, most = timing
    cells = code, steps, f"{misfit:.4f}", f"{least:.3f} to {most:.3f}", f"{seconds:.1f} s"
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m perf.strip",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--ogs", metavar="PATH", help="its executable; without it, dgflow alone")
    parser.add_argument("--steps", type=int, nargs="+", default=[STEPS], help="of OpenGeoSys")
    parser.add_argument("--layers", type=int, default=9)
    arguments = parser.parse_args()
    ogs = arguments.ogs and shutil.which(arguments.ogs)
    if arguments.ogs and not ogs:
        parser.error(f"{arguments.ogs} is not an executable")
    print(f"{(CELLS + 1) ** 2 * (arguments.layers + 1):,} nodes; {hardware()}\n")
    print("| code | steps | RMS error | concentrations | time |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        show("dgflow", time_dgflow(Path(folder), arguments.layers))
        for steps in arguments.steps if ogs else ():
            show(
                "OpenGeoSys", time_ogs(os.path.abspath(ogs), Path(folder), arguments.layers, steps)
            )


if __name__ == "__main__":
    main()
