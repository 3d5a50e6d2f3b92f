"""Soil properties, depths and initial states from arrays, functions and rasters."""

import numpy as np
import pytest
from runs import LOAM, Simulation, run, van_genuchten

from dgflow.errors import InputError

PLOT = {"kind": "rectangle", "size": [4, 2], "cells": [4, 2], "depth": 3, "layers": 3}
CELL_X, CELL_Y = np.tile([0.5, 1.5, 2.5, 3.5], 2), np.repeat([0.5, 1.5], 4)
NODE_X, NODE_Y = np.tile(np.arange(5.0), 3), np.repeat(np.arange(3.0), 5)


def raster(folder, function, **keys):
    """Cells of 1 m, which reach past the plot."""
    x, y = np.meshgrid(np.arange(-0.5, 5), np.arange(2.5, -1, -1))
    header = "ncols 6\nnrows 4\nxllcorner -1\nyllcorner -1\ncellsize 1"
    np.savetxt(folder / "map.asc", function(x, y), header=header, comments="")
    return {"file": folder / "map.asc", **keys}


def start(soil=(LOAM,), initial=None, mesh=PLOT, **tables):
    return Simulation(1, mesh=mesh, soil=soil, initial=initial or {"pressure_head": -1}, **tables)


def centres(soil):
    """x, y and z of the element of each node."""
    by_element = (soil[axis].reshape(8, 4, 3, 2) for axis in "xyz")
    return [(0 * a + a.mean(axis=(1, 3), keepdims=True)).ravel() for a in by_element]


@pytest.mark.parametrize(
    "form", ["f(x, y)", "f(x, y, z)", "cells", "elements", "layers", "raster", "grid", "block"]
)
def test_each_form_of_a_field_reaches_the_right_element(form, tmp_path):
    def porosity(x, y, z):
        in_plan, down = 0.02 * x + 0.01 * y, -0.03 * z
        parts = dict.fromkeys(["f(x, y, z)", "elements", "block"], in_plan + down) | {
            "layers": down
        }
        return 0.3 + parts.get(form, in_plan)

    z = -0.5 - np.arange(3)
    given = {
        "f(x, y)": lambda x, y: porosity(x, y, 0),
        "f(x, y, z)": porosity,
        "cells": porosity(CELL_X, CELL_Y, 0),
        "elements": porosity(CELL_X[:, None], CELL_Y[:, None], z),
        "layers": porosity(0, 0, z),
        "grid": porosity(CELL_X, CELL_Y, 0 * CELL_X).reshape(2, 4),
        "block": porosity(*np.broadcast_arrays(CELL_X[:, None], CELL_Y[:, None], z)).reshape(
            2, 4, 3
        ),
        "raster": raster(tmp_path, lambda x, y: 100 * porosity(x, y, 0 * x), unit="%"),
    }[form]
    soil = start([LOAM | {"theta_s": given}], {"pressure_head": 1}).soil
    assert soil["water_content"] == pytest.approx(porosity(*centres(soil)), abs=1e-7)


def test_every_parameter_of_the_curves_may_vary_at_once():
    fields = {
        "theta_r": lambda x, y, z: 0.05 + 0.01 * x,
        "theta_s": lambda x, y, z: 0.4 + 0.02 * y,
        "alpha": lambda x, y, z: 1 - z,
        "n": lambda x, y, z: 1.2 + 0.3 * x - 0.1 * z,
        "ks": lambda x, y, z: 1e-6 * np.exp(x - y),
    }
    soil = start([fields]).soil
    theta, k = van_genuchten(-1, **{name: f(*centres(soil)) for name, f in fields.items()})
    assert soil["water_content"] == pytest.approx(theta, abs=1e-4)
    assert -soil["darcy_flux"][:, 2] == pytest.approx(k, rel=5e-3, abs=0)


@pytest.mark.parametrize("across", [True, False], ids=["series", "parallel"])
def test_bands_of_conductivity_give_the_harmonic_or_the_arithmetic_mean(across):
    bands = np.array([1e-5, 1e-8, 3e-4, 1e-6])
    ends = ("west", "east") if across else ("south", "north")
    rates = run(
        mesh=PLOT,
        soil=[LOAM | {"ks": [np.tile(bands, 2), 1e-7]}],
        boundary=[{"on": on, "kind": "total_head", "value": 1 + i} for i, on in enumerate(ends)],
    ).summary["rates_m3_s"]
    expected = 6 / (1 / bands).sum() if across else 3 * bands.sum() / 2
    assert rates[f"boundary.{ends[1]}"] == pytest.approx(expected, rel=1e-7, abs=0)


def test_later_soils_override_earlier_ones_in_regions_and_classes(tmp_path):
    classes = raster(tmp_path, lambda x, y: np.floor(x))["file"]
    soils = [
        LOAM,
        LOAM | {"theta_s": 0.3, "where": {"map": classes, "value": [1, 3]}},
        LOAM | {"theta_s": 0.2, "where": {"y": [0, 1], "depth": [1, 2]}},
    ]
    soil = start(soils, {"pressure_head": 1}).soil
    x, y, z = centres(soil)
    expected = np.select([(y < 1) & (z == -1.5), np.floor(x) % 2 == 1], [0.2, 0.3], 0.4)
    assert soil["water_content"] == pytest.approx(expected)


@pytest.mark.parametrize("form", ["function", "array", "raster"])
@pytest.mark.parametrize("key", ["water_table_depth", "water_table_elevation", "pressure_head"])
def test_initial_heads_ponds_ground_and_depth(key, form, tmp_path):
    def field(name, function):
        (tmp_path / name).mkdir()
        forms = {"function": function, "array": function(NODE_X, NODE_Y)}
        return (forms | {"raster": raster(tmp_path / name, function)})[form]

    mesh = {"elevation": field("a", lambda x, y: 50 + y), "depth": field("b", lambda x, y: 2 + x)}
    initial = {
        key: field("c", lambda x, y: 0.1 * x - 0.2 * y),
        "ponding": field("d", lambda x, y: 0.01 * (1 + x)),
    }
    soil, ground = start(mesh=PLOT | mesh, initial=initial, surface={"manning": 0.1}).fields()
    given = 0.1 * soil["x"] - 0.2 * soil["y"]
    expected = {
        "water_table_depth": 50 + soil["y"] - given - soil["z"],
        "water_table_elevation": given - soil["z"],
    }
    assert soil["pressure_head"] == pytest.approx(expected.get(key, given), abs=1e-6)
    assert soil["volume"].sum() == pytest.approx(8 * 4)
    assert ground["ponding"] == pytest.approx(0.01 * (1 + ground["x"]))


def test_an_initial_head_for_each_node_and_face_of_the_layers():
    soil = start(initial={"pressure_head": -NODE_X[:, None] - 0.1 * np.arange(4)}).soil
    assert soil["pressure_head"] == pytest.approx(-soil["x"] + 0.1 * soil["z"])


def test_an_initial_saturation_holds_in_each_soil():
    sand = {"texture": "sand", "theta_s": 0.4, "where": {"depth": [0, 1]}}
    soil = start([LOAM, sand], {"saturation": lambda x, y, z: 0.4 - 0.2 * z}).soil
    assert soil["water_content"] == pytest.approx(0.4 * (0.4 - 0.2 * soil["z"]), abs=1e-9)


@pytest.mark.parametrize("depth, expected", [(1.3, -1.3), (5, np.nan), (-1, 0)])
def test_the_water_table_in_the_fields(depth, expected):
    ground = start(initial={"water_table_depth": depth}).ground
    assert ground["water_table"] == pytest.approx(np.full(15, expected), nan_ok=True)


@pytest.mark.parametrize("elements", ["quad", "triangle"])
def test_probes_read_a_linear_field_exactly(elements):
    probes = start(
        mesh=PLOT | {"elements": elements, "slope": [0.1, 0.2]},
        initial={"pressure_head": lambda x, y, z: z - x - 2 * y, "ponding": lambda x, y: x},
        surface={"manning": 0.1},
        probe=[
            {"name": "a", "x": 1.3, "y": 0.4, "z": -1.2},
            {"name": "b", "x": 4, "y": 2, "depth": 3},
        ],
    ).probes
    expected = [-3.3, van_genuchten(-3.3, **LOAM)[0], 1.3]
    expected += [-10.2, van_genuchten(-10.2, **LOAM)[0], 4]
    assert list(probes.values()) == pytest.approx(expected)


def stating(folder, value, stated, **keys):
    """A uniform map whose file states its unit."""
    (folder := folder / str(len(list(folder.iterdir())))).mkdir()
    (folder / "map.asc.aux.xml").write_text(
        f"<PAMDataset><PAMRasterBand><UnitType>{stated}</UnitType></PAMRasterBand></PAMDataset>"
    )
    return raster(folder, lambda x, y: value + 0 * x, **keys)


def test_a_map_has_the_unit_and_direction_that_its_file_states(tmp_path):
    mesh = PLOT | {
        "elevation": stating(tmp_path, 10, "ft below datum"),
        "depth": stating(tmp_path, 200, "cm below ground"),
    }
    soil = [LOAM | {"theta_s": stating(tmp_path, 45, "%")}]
    tables = {"mesh": mesh, "soil": soil, "initial": {"pressure_head": 0}}
    found = Simulation(1, **tables).soil
    assert (found["z"].min(), found["z"].max()) == pytest.approx((-5.048, -3.048))
    assert found["water_content"] == pytest.approx(0.45)
    notes = " ".join(run(1, **tables).summary["warnings"])
    assert "mesh.elevation, map.asc: The file holds depths" in notes
    assert "mesh.depth, map.asc: Its values were multiplied by 0.01" in notes
    assert "soil.0.theta_s, map.asc: Its values were multiplied by 0.01" in notes


def test_the_unit_of_the_case_overrules_that_of_a_map(tmp_path):
    with pytest.raises(InputError, match="mesh.depth: .*'spans', .* give unit"):
        start(mesh=PLOT | {"depth": stating(tmp_path, 20, "spans")})
    for stated in ("spans", "cm"):
        found = start(mesh=PLOT | {"depth": stating(tmp_path, 20, stated, unit="dm")}).soil
        assert found["z"].min() == pytest.approx(-2)
