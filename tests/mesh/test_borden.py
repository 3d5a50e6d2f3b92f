import runpy
from pathlib import Path

import numpy as np
import pytest

from dgflow.mesh.gmsh_writer import write_gmsh
from dgflow.mesh.topology import signed_areas
from dgflow.readers.meshes.files import read_mesh

SCRIPTS = Path(__file__).parents[2] / "meshes"


def test_the_published_mesh(third_party, tmp_path):
    borden = runpy.run_path(SCRIPTS / "borden.py")["borden"]
    write_gmsh(borden(third_party("borden")), tmp_path / "borden.msh")
    mesh = read_mesh(tmp_path / "borden.msh")
    areas = signed_areas(mesh.xy, mesh.cells)
    assert (len(mesh.z), len(areas)) == (1372, 2651)
    assert areas.sum() == pytest.approx(1057.2, abs=0.05)
    assert areas[mesh.cell_groups["channel"]].sum() == pytest.approx(110.4, abs=0.05)
    outlet = np.unique(mesh.side_groups["outlet"])
    assert len(outlet) == 11
    assert mesh.xy[outlet[mesh.z[outlet].argmin()]] == pytest.approx([69.53, 2.86], abs=0.005)


def test_an_altered_original_is_refused(tmp_path):
    (tmp_path / "grid.xyc").write_text("a page of HTML")
    with pytest.raises(SystemExit, match="grid.xyc differs"):
        runpy.run_path(str(SCRIPTS / "download_borden.py"))["obtain"](tmp_path)
