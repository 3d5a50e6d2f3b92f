"""Runs on half a V-shaped valley, meshed by meshes/valley.geo."""

from pathlib import Path
from tempfile import TemporaryDirectory

from cases.benchmark import Changes, Run, simulate
from meshes.valley import valley

HALVES = 2  # discharges are given for the whole valley, as published


def on_valley(name: str, changes: Changes, **constants: float) -> Run:
    with TemporaryDirectory() as folder:
        mesh = valley(Path(folder, "valley.msh"), **constants)
        return simulate(name, changes | {"mesh.file": str(mesh)}, HALVES)
