"""The fields, as the readers of ParaView and xarray see them."""

import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas
import pytest
from cli.harness import finish, launch, storm

import dgflow

vtk = pytest.importorskip("vtkmodules.vtkIOXML")
xugrid = pytest.importorskip("xugrid")
from vtkmodules.util.numpy_support import vtk_to_numpy  # noqa: E402
from vtkmodules.vtkFiltersParallel import vtkIntegrateAttributes  # noqa: E402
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
    with xugrid.open_dataset(folder / "surface.nc", decode_times=False) as data:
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


@pytest.mark.parametrize("order", ["anticlockwise", "clockwise"])
@pytest.mark.parametrize("hump", [0, 3, -3])
def test_every_cell_has_its_volume_in_any_vtk(tmp_path, order, hump):
    """The hump warps the quadrangle by far more than its layers are thick."""
    text = MIXED.replace("4000006 100.1", f"4000006 {100 + hump}")
    if order == "clockwise":
        text = text.replace("1 2 5 4", "4 5 2 1").replace("2 3 6", "6 3 2")
    (tmp_path / "mixed.msh").write_text(text)
    case = storm(tmp_path, *MESHES["mixed"][0], "time.end=1", "output.fields_every=1")
    dgflow.run(case, tmp_path / "out")
    grid = dict(series(tmp_path / "out/subsurface.pvd"))[0]
    cells = range(grid.GetNumberOfCells())
    assert {grid.GetCellType(cell) for cell in cells} == {12}  # a wedge's sign changed in 9.7
    assert len(cells) == 5 * (4 if hump else 3)
    assert set(values(grid, "Volume").round(6)) == ({3} if hump else {3, 6})
    integral = vtkIntegrateAttributes()  # ParaView's Integrate Variables
    integral.SetInputData(grid)
    integral.Update()
    assert values(integral.GetOutput(), "Volume") == pytest.approx([60], rel=1e-6)


def time_unit(folder):
    with xugrid.open_dataset(folder / "surface.nc", decode_times=False) as data:
        return data.time.units.strip()


@pytest.mark.parametrize(
    "start, unit",
    [
        ([], "seconds since 1970-01-01 00:00:00"),
        (["time.start=2019-04-10T01:30:00+02:00"], "seconds since 2019-04-09 23:30:00"),
    ],
)
def test_times_have_the_unit_that_qgis_reads(tmp_path, start, unit):
    """QGIS wants the word `since`, and then a date and a clock with nothing joined to it."""
    dgflow.run(storm(tmp_path, *start, "time.end=1", "output.fields_every=1"), tmp_path / "out")
    assert time_unit(tmp_path / "out") == unit


def test_an_undated_file_of_the_first_release_gains_its_unit_on_resuming(tmp_path):
    stored = Path(__file__).parents[1] / "released/896f211/explicit"
    stored = shutil.copytree(stored, tmp_path / "stored")
    assert time_unit(stored) == "seconds"
    for end in ("61 min", "62 min"):
        changes = {"time.end": end, "solver.scheme": "auto"}
        dgflow.run(dgflow.Case.load(stored / "case.toml", changes), stored, resume=True)
    assert time_unit(stored) == "seconds since 1970-01-01 00:00:00"
    with xugrid.open_dataset(stored / "surface.nc") as data:
        assert data.time.values[-1] == np.datetime64("1970-01-01T01:02")


def test_a_file_of_the_first_release_loses_its_offset_on_resuming(tmp_path, monkeypatch):
    given = ["time.start=2019-04-10T06:30:00+02:00", "output.fields_every=1"]
    with monkeypatch.context() as first:
        first.setattr("dgflow.output.ugrid._time_unit", lambda start: f"seconds since {start}")
        dgflow.run(storm(tmp_path, *given, "time.end=1"), tmp_path / "out")
    assert time_unit(tmp_path / "out") == "seconds since 2019-04-10 06:30:00+02:00"
    dgflow.run(storm(tmp_path, *given, "time.end=2"), tmp_path / "out", resume=True)
    assert time_unit(tmp_path / "out") == "seconds since 2019-04-10 04:30:00"


def test_without_netcdf4_the_rest_is_written(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("dgflow.output.fields.find_spec", lambda name: None)
    dgflow.run(storm(tmp_path, "output.fields_every=20 min"), tmp_path / "out")
    assert capsys.readouterr().err.count("netCDF4") == 1
    assert len(list(series(tmp_path / "out/surface.pvd"))) == 2
    assert not (tmp_path / "out/surface.nc").exists()
