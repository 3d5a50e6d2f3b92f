"""What rivers add to the time of a step, on one core: python -m perf.rivers

Each case runs in turn with its rivers and on the same ground without them.
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import dgflow
from dgflow import Case
from dgflow.mesh.gmsh_writer import write_gmsh
from dgflow.setup.plan import Plan
from perf import catchments
from perf.machine import hardware

TURNS = 3
STREAMS = {  # with the sizes that `dgflow mesh` suggests
    "area": "0.1 km2",
    "width": {"at": "1 km2", "value": 2.70, "power": 0.352},
    "depth": {"at": "1 km2", "value": 0.30, "power": 0.213},
    "manning": 0.04,
    "carve": True,
}


def without_rivers(case: Case, folder: Path) -> Case:
    """The ground stays carved."""
    ground = Plan(case).footprint
    write_gmsh(replace(ground, crs=None), file := folder / "carved.msh")
    layers = {key: getattr(case.mesh, key) for key in ("depth", "layers", "top_layer")}
    return case.with_values({"river": None, "mesh": {"kind": "file", "file": file, **layers}})


def compare(case: Case, folder: Path) -> str:
    both = without_rivers(case, folder), case
    turns = [[dgflow.run(one).summary for one in both] for _ in range(TURNS)]
    seconds = [min(run["solve_s"] for run in runs) for runs in zip(*turns, strict=True)]
    steps = [run["steps"] + run["rejected_steps"] for run in turns[0]]
    rivers, ratio = Plan(case).rivers, seconds[1] / steps[1] / (seconds[0] / steps[0])
    return (
        f"{len(rivers.nodes) / len(rivers.bank):.0%} | {steps[0]:,} | {steps[1]:,} "
        f"| {seconds[0]:.3g} | {seconds[1]:.3g} | {ratio:.2f}"
    )


def main() -> None:
    print(f"{hardware()}\n")
    print("| case | nodes on rivers | steps: without | with | s: without | with | a step |")
    print("|---" * 7 + "|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cases = {
            f"{ground}_100": catchments.huagrahuma(ground, 100, folder).with_values(
                {"river": [STREAMS]}
            )
            for ground in catchments.GROUNDS
        }
        for label, case in (cases | {"cache_creek": catchments.cache_creek_rivers()}).items():
            print(f"| `{label}` | {compare(case, folder)} |", flush=True)


if __name__ == "__main__":
    main()
