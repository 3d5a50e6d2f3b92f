"""A small storm, and ways to run the command line on it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import dgflow
from dgflow.cli import main

ROOT = Path(dgflow.__file__).parents[1]
TABLES = ("hydrograph.csv", "balance.csv", "probes.csv", "steps.csv")
# So that Open MPI's launcher starts in a small container, and adds no words of its own.
OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_orte_execute_quiet": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}
STORM = """
title = "A small storm"
[time]
end = "20 min"
[mesh]
kind = "rectangle"
size = [10, 6]
cells = [5, 3]
slope = [0.05, 0.01]
depth = 1
layers = 5
top_layer = "4 cm"
[[soil]]
theta_r = 0.08
theta_s = 0.4
alpha = 1
n = 2
ks = "10 mm/h"
[surface]
manning = 0.05
[[outlet]]
name = "weir"
on = "west"
[initial]
water_table_depth = 0.5
[forcing]
rain = { steps = [[0, "90 mm/h"], ["12 min", 0]] }
[[probe]]
name = "mid"
x = 5
y = 3
depth = 0.1
[output]
every = "30 s"
"""


def storm(folder, *overrides):
    """Writes storm.toml there, and returns the case."""
    (folder / "storm.toml").write_text(STORM)
    return dgflow.Case.load(folder / "storm.toml", overrides)


def command(*words):
    """The exit status of the command line, run in this process."""
    return main([str(word) for word in words])


def launch(*words, ranks=1, **options):
    """Starts Python with these arguments. MPIEXEC may name another launcher than the venv's."""
    launcher = []
    if ranks > 1:
        pytest.importorskip("mpi4py")
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        mpiexec = os.environ.get("MPIEXEC") or shutil.which("mpiexec", path=path)
        launcher = [mpiexec or pytest.skip("needs mpiexec"), "-n", str(ranks)]
    paths = [str(ROOT), *filter(None, [os.environ.get("PYTHONPATH")])]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(
        [*launcher, sys.executable, *map(str, words)],
        env=OPEN_MPI | os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
        text=True,
        **pipes | options,
    )


def finish(process):
    """Its exit status, output and errors."""
    try:
        out, errors = process.communicate(timeout=300)
    finally:
        process.terminate()
    return process.returncode, out, errors


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def rows(folder):
    return {name: (folder / name).read_text() for name in TABLES}
