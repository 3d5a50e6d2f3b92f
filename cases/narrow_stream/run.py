"""The flow from an aquifer into a stream that is far narrower than the cells."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import dgflow
from cases.benchmark import Report, load, main
from cases.figures import panels
from cases.narrow_stream.resolved import BED, FAR, STAGE, WIDTH, Aquifer, inflow
from cases.scores import Curve
from dgflow.mesh.gmsh_writer import write_gmsh
from dgflow.mesh.regular import rectangle

AQUIFERS = {
    "5 m of loam": Aquifer("loam", 5),
    "20 m of sand": Aquifer("sand", 20),
    "20 m of sand, 10 : 1": Aquifer("sand", 20, anisotropy=10),
    "60 m of sand": Aquifer("sand", 60),
    "60 m of sand, losing": Aquifer("sand", 60, head=-3),
}
CELLS = (5, 10, 20, 50, 100)  # in widths of the stream
KS = 1e-5  # m/s


def as_a_line(aquifer: Aquifer, widths: int, folder: Path) -> float:
    """The inflow over the conductivity (m), on square cells of so many widths."""
    size = widths * WIDTH
    mesh = rectangle((size, 2 * FAR), (1, 2 * round(FAR / size)), (0.0, 0.0), "quad")
    stream = np.flatnonzero(np.isclose(mesh.xy[:, 1], FAR))[None]
    groups = mesh.side_groups | {"river": stream}
    # A file that lies wholly at z = 0 might be a section, and gets a warning.
    write_gmsh(replace(mesh, z=mesh.z + 1, side_groups=groups), folder / "strip.msh")
    changes = {
        "mesh": {"kind": "file", "file": folder / "strip.msh", "layers": 12, "top_layer": 0.1},
        "mesh.depth": aquifer.depth,
        "mesh.elevation": 0,
        "soil": [{"texture": aquifer.texture, "ks": [KS, KS / aquifer.anisotropy]}],
        "river": [{"on": "river", "width": WIDTH, "depth": -BED, "manning": 0.03}],
        "boundary": [
            {"on": s, "kind": "total_head", "value": aquifer.head} for s in ("south", "north")
        ]
        + [{"on": side, "kind": "stage", "value": STAGE} for side in ("west", "east")],
    }
    rates = dgflow.run(load("narrow_stream", changes)).summary["rates_m3_s"]
    return float(rates["boundary.south"] + rates["boundary.north"]) / KS / size


def study() -> Report:
    figure, (panel,) = panels("", time="cells, in widths of the stream", label="error (%)")
    report, rows, worst = Report("A narrow stream in an aquifer", figure), [], 0.0
    with TemporaryDirectory() as scratch:
        for name, aquifer in AQUIFERS.items():
            exact = inflow(aquifer)
            off = [100 * (as_a_line(aquifer, n, Path(scratch)) / exact - 1) for n in CELLS]
            panel.line(Curve(np.array(CELLS, float), np.array(off)), name, marker="o", ms=3)
            row = {"aquifer": name, "resolved, over K (m)": f"{exact:.4f}"}
            rows.append(
                row | {f"{n} widths": f"{e:+.1f} %" for n, e in zip(CELLS, off, strict=True)}
            )
            worst = max(worst, *map(abs, off))
    panel.axes.set(xscale="log", ylim=(-6, 6), xticks=CELLS, xticklabels=CELLS)
    report.tables.append(rows)
    report.claim("within 5 % on cells of 5 to 100 widths", f"{worst:.1f} %", worst <= 5)
    return report


if __name__ == "__main__":
    main(study)
