"""The fields, as the readers of ParaView and xarray see them."""

from xml.etree import ElementTree

import numpy as np
import pandas
import pytest
from cli.harness import finish, launch, storm

import dgflow

vtk = pytest.importorskip("vtkmodules.vtkIOXML")
xugrid = pytest.importorskip("xugrid")
from vtkmodules.util.numpy_support import vtk_to_numpy  # noqa: E402
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter  # noqa: E402

MIXED = """$MeshFormat\n2.2 0 8\n$EndMeshFormat
$Nodes\n6
1 500000 4000000 100\n2 500005 4000000 100.3\n3 500010 4000000 100.5
4 500000 4000006 100.1\n5 500005 4000006 100.3\n6 500010 4000006 100.7
$EndNodes
$Elements\n3\n1 3 2 0 1 1 2 5 4\n2 2 2 0 1 2 3 6\n3 2 2 0 1 2 6 5\n$EndElements
"""
LAYERS = "depth = 1, layers = 5"
MESHES = {  # each with its area in m2
    "hexahedra": ([], 60),
    "mixed": (
        [f'mesh={{kind = "file", file = "mixed.msh", {LAYERS}}}', "outlet.0.on=all", "probe=[]"],
        60,
    ),
    "section": (
        [f'mesh={{kind = "section", length = 10, width = 3, cells = 5, slope = 0.1, {LAYERS}}}'],
        30,
    ),
    "column": ([f'mesh={{kind = "column", {LAYERS}}}', "outlet=[]"], 1),
}


def series(path):
    for entry in ElementTree.parse(path).iter("DataSet"):
        parallel = entry.get("file").endswith(".pvtu")
        reader = (
            vtk.vtkXMLPUnstructuredGridReader() if parallel else vtk.vtkXMLUnstructuredGridReader()
        )
        reader.SetFileName(str(path.parent / entry.get("file")))
        sizes = vtkCellSizeFilter()
        sizes.SetInputConnection(reader.GetOutputPort())
        sizes.Update()
        yield float(entry.get("timestep")), sizes.GetOutput()


def values(grid, name):
    return vtk_to_numpy(grid.GetPointData().GetArray(name) or grid.GetCellData().GetArray(name))


def check_water(folder, area):
    balance = pandas.read_csv(folder / "balance.csv", index_col="time_s").loc[[0, 600, 1200]]
    in_soil, ponded = balance.subsurface_storage_m3, balance.surface_storage_m3
    assert ponded[600] > 1e-4 * area
    soil = dict(series(folder / "subsurface.pvd"))
    ground = dict(series(folder / "surface.pvd"))
    assert list(soil) == list(ground) == [0, 600, 1200]
    for time, grid in soil.items():
        assert values(grid, "Volume").min() > 0
        assert values(grid, "Volume").sum() == pytest.approx(area, rel=1e-6)  # 1 m deep
        water = values(grid, "stored_water") @ values(grid, "volume")
        assert water == pytest.approx(in_soil[time], rel=1e-12)
        assert values(grid, "darcy_flux").shape == (grid.GetNumberOfPoints(), 3)
        water = values(ground[time], "ponding") @ values(ground[time], "area")
        assert water == pytest.approx(ponded[time], rel=1e-12, abs=1e-15)
    with xugrid.open_dataset(folder / "surface.nc", decode_timedelta=False) as data:
        assert data.ugrid.grid.area.sum() == pytest.approx(area)
        assert data.time.values.tolist() == [0, 600, 1200]
        water = data.ponding.values @ data["area"].values
        assert water == pytest.approx(ponded.values, rel=1e-12, abs=1e-15)
        assert data.water_table_depth.values[0] == pytest.approx(0.5)
    return soil, ground


@pytest.mark.parametrize("kind", MESHES)
def test_the_water_in_the_fields_is_that_of_the_balance(tmp_path, kind):
    (tmp_path / "mixed.msh").write_text(MIXED)
    overrides, area = MESHES[kind]
    dgflow.run(storm(tmp_path, *overrides, "output.fields_every=10 min"), tmp_path / "out")
    soil, _ = check_water(tmp_path / "out", area)
    if kind == "mixed":
        assert soil[0].GetBounds() == pytest.approx(
            (5e5, 500010, 4e6, 4000006, 99, 100.7), abs=1e-9
        )


def test_fields_from_two_ranks(tmp_path):
    storm(tmp_path)
    words = ["-m", "dgflow", "run", "storm.toml", "--set", "output.fields_every=10 min"]
    status, out, errors = finish(launch(*words, ranks=2, cwd=tmp_path))
    assert (status, errors, out.count("Completed")) == (0, "", 1)
    soil, ground = check_water(tmp_path / "results", 60)
    x, y, z = vtk_to_numpy(soil[0].GetPoints().GetData()).T
    assert values(soil[0], "pressure_head") == pytest.approx(0.05 * x + 0.01 * y - 0.5 - z)
    wet = ground[600]
    middle = np.abs(vtk_to_numpy(wet.GetPoints().GetData())[:, 0] - 5) < 4
    assert (values(wet, "discharge")[middle, 0] < 0).all()  # downhill
    assert (values(wet, "exchange")[middle] < 0).all()  # into the soil


def test_dates_and_titles_reach_the_netcdf_file(tmp_path):
    given = ["time.start=2019-04-10T06:00:00", "output.fields_every=20 min", "title=Río <ñ>"]
    dgflow.run(storm(tmp_path, *given), tmp_path / "out")
    with xugrid.open_dataset(tmp_path / "out/surface.nc") as data:
        assert data.time.values[-1] == np.datetime64("2019-04-10T06:20")
        assert data.attrs["title"] == "Río <ñ>"


def test_without_netcdf4_the_rest_is_written(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("dgflow.output.fields.find_spec", lambda name: None)
    dgflow.run(storm(tmp_path, "output.fields_every=20 min"), tmp_path / "out")
    assert capsys.readouterr().err.count("netCDF4") == 1
    assert len(list(series(tmp_path / "out/surface.pvd"))) == 2
    assert not (tmp_path / "out/surface.nc").exists()
