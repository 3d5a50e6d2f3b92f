"""A run does not carry on over rasters that are read in another way than when it began."""

import pytest
from cli.harness import contents
from runs import case

import dgflow

GRID = "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 10\n{0} {1} {2}\n{0} {1} {2}\n"
SCALE = "<PAMDataset><PAMRasterBand><Scale>2</Scale></PAMRasterBand></PAMDataset>"


@pytest.mark.parametrize(
    "name, culprit", [("dem", "dem.asc now gives other ground"), ("n", "surface.manning")]
)
def test_a_new_scale_is_refused_and_nothing_is_lost(tmp_path, name, culprit):
    (tmp_path / "dem.asc").write_text(GRID.format(10, 11, 12))
    (tmp_path / "n.asc").write_text(GRID.format(0.1, 0.1, 0.2))
    tables = {
        "mesh": {"kind": "dem", "file": tmp_path / "dem.asc"},
        "surface": {"manning": {"file": tmp_path / "n.asc"}},
        "forcing": {"rain": "10 mm/h"},
    }
    dgflow.run(case(10, **tables), out := tmp_path / "out")
    before, beside = contents(out), tmp_path / f"{name}.asc.aux.xml"
    beside.write_text(SCALE)
    with pytest.raises(dgflow.InputError, match=f"cannot resume.*{culprit}"):
        dgflow.run(case(20, **tables), out, resume=True)
    assert contents(out) == before
    beside.unlink()
    assert dgflow.run(case(20, **tables), out, resume=True).summary["resumed_from_s"] == 10
