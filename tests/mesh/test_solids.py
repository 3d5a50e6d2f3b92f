"""Meshes of volumes and vertical sections, taken in as ground, base and units."""

import re

import meshio
import numpy as np
import pytest
from cli.harness import command
from runs import DAY, LOAM, case, run

import dgflow
from dgflow.driver.start import make_plan
from dgflow.terrain.generate import start_gmsh

TETRAHEDRA = [[0, 1, 2, 6], [0, 2, 3, 6], [0, 3, 7, 6], [0, 7, 4, 6], [0, 4, 5, 6], [0, 5, 1, 6]]
CUTS = {
    "tetra": TETRAHEDRA,
    "wedge": [[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]],
    "hexahedron": [list(range(8))],
    "triangle": [[0, 1, 5], [0, 5, 4]],
    "quad": [[0, 1, 5, 4]],
}


def block(path, shape, unit, place=lambda x, y, z: (x, y, z), keep=lambda x, z: True):
    """8 x 1 x 4 cubes of 1 m under z = 0, or their south side; `unit` numbers them by x and z."""
    node = np.arange(90).reshape(9, 2, 5)
    steps = [(0, 0), (1, 0), (1, 1), (0, 1)]
    cubes = [
        [node[i + di, j, k + dk] for dk in (0, 1) for di, j in steps]
        for i in range(8)
        for k in range(4)
        if keep(i + 0.5, k - 3.5)
    ]
    points = np.indices(node.shape).reshape(3, -1).T - [0.0, 0, 4]
    cells = np.array(cubes)[:, CUTS[shape]].reshape(-1, len(CUTS[shape][0]))
    x, _, z = points[cells].mean(axis=1).T
    data = {"unit": [np.asarray(unit(x, z), dtype=np.int32) + 0 * cells[:, 0].astype(np.int32)]}
    points = np.column_stack(place(*points.T))
    meshio.write_points_cells(path / "a.vtu", points, [(shape, cells)], cell_data=data)
    kind = "section" if shape in ("triangle", "quad") else "file"
    return {"kind": kind, "file": path / "a.vtu", "layers": 8}


def soils(*groups):
    return [LOAM, *(LOAM | {"where": {"group": group}} for group in groups)]


GEOLOGIES = {  # the number of each element's unit, and the volumes of all units
    "beds": (lambda x, z: (z < -1) * 1 + (z < -3), [8, 16, 8]),
    "interbedded": (lambda x, z: np.floor(-z) % 2, [16, 16]),
    "side by side": (lambda x, z: x > 3, [12, 20]),
    "cut-off wall": (
        lambda x, z: np.where((abs(x - 4.5) < 0.5) & (z > -3), 2, z < -1),
        [7, 22, 3],
    ),
    "lens": (lambda x, z: (abs(x - 4) < 2) & (abs(z + 1.5) < 0.5), [28, 4]),
    "two lenses": (
        lambda x, z: (abs(abs(x - 4) - 2) < 1) & (abs(z + 2 - (x > 4) + 0.5) < 0.5),
        [28, 4],
    ),
}


@pytest.mark.parametrize("shape", CUTS)
@pytest.mark.parametrize("name", GEOLOGIES)
def test_units_keep_their_volumes(tmp_path, name, shape):
    unit, volumes = GEOLOGIES[name]
    mesh = block(tmp_path, shape, unit, lambda x, y, z: (x + 5e5, y + 6e6, z + 300 + x / 10))
    groups = [f"unit:{number}" for number in range(1, len(volumes))]
    plan = make_plan(case(mesh=mesh, soil=soils(*groups)))
    assert plan.survey.volumes == pytest.approx(volumes, rel=1e-3)
    assert plan.footprint.z == pytest.approx(300 + plan.footprint.xy[:, 0] / 10)
    assert plan.layers == 8 and not plan.notes


@pytest.mark.parametrize("shape", ["tetra", "triangle"])
def test_a_lens_ends_at_its_own_depth(tmp_path, shape):
    def diamond(x, z):
        return (z > -2) & (z < -1) & (x - z > 4) & (x - z < 7)

    plan = make_plan(case(mesh=block(tmp_path, shape, diamond), soil=soils("unit:1")))
    assert plan.survey.volumes == pytest.approx([29, 3], rel=0.01)
    inner = plan.ground.units.faces[abs(plan.footprint.xy[:, 0] - 4) < 2.5, 1:-1]
    assert inner.min() > 0.97 and inner.max() < 2.03


@pytest.mark.parametrize(
    "place",
    [
        lambda x, y, z: (x, 2 * z, 0 * z),
        lambda x, y, z: (0 * x + 7, x, 2 * z),
        lambda x, y, z: (0.6 * x + 3, 5 - 0.8 * x, 2 * z),
    ],
    ids=["x-y", "y-z", "oblique"],
)
def test_a_section_may_be_drawn_in_any_plane(tmp_path, place):
    mesh = block(tmp_path, "triangle", lambda x, z: z < -1, place) | {"width": 3, "z_unit": 0.5}
    plan = make_plan(case(mesh=mesh, soil=soils("unit:1")))
    assert plan.survey.volumes == pytest.approx([24, 72])


def test_beds_conduct_side_by_side(tmp_path):
    rates = run(
        mesh=block(tmp_path, "triangle", lambda x, z: z < -1) | {"layers": 3, "refine": 1},
        soil=[LOAM, LOAM | {"ks": 1e-7, "where": {"group": "unit:1"}}],
        boundary=[
            {"on": on, "kind": "total_head", "value": i} for i, on in enumerate(["west", "east"])
        ],
    ).summary["rates_m3_s"]
    assert rates["boundary.east"] == pytest.approx((1e-5 + 3e-7) / 8, rel=1e-6)


def test_what_the_layers_change_is_said(tmp_path):
    mesh = block(tmp_path, "quad", lambda x, z: z < -1 - (x > 4))
    [note] = make_plan(case(mesh=mesh, soil=soils("unit:1"))).notes
    assert "became slopes, which moved it by up to 0.5 m, at x = 4" in note
    plan = make_plan(case(mesh=mesh | {"depth": 3}, soil=soils("unit:1")))
    assert 'group "unit:1" has 12 m3, -40.00 % from the 20 m3' in plan.notes[1]


@pytest.mark.parametrize("shape", ["tetra", "quad"])
@pytest.mark.parametrize(
    "keep",
    [lambda x, z: x < 4 or z < -1, lambda x, z: (x, z) != (3.5, -1.5)],
    ids=["cliff", "cavity"],
)
def test_ground_with_two_heights_is_refused(tmp_path, shape, keep):
    mesh = block(tmp_path, shape, lambda x, z: 0, keep=keep)
    with pytest.raises(dgflow.InputError, match="a.vtu: a face steeper .* x = [34],"):
        make_plan(case(mesh=mesh, soil=soils()))


@pytest.mark.parametrize(
    "shape, changes, message",
    [
        ("tetra", {"mesh.kind": "section"}, 'volumes, not a section; use mesh.kind = "file"'),
        ("quad", {"mesh.kind": "file"}, 'vertical section.*mesh.kind = "section"'),
        ("quad", {"mesh.cells": 4}, "mesh.cells = 4: does not apply to a section from a file"),
        ("quad", {"mesh.elevation": 4}, "mesh.elevation: the file gives the ground"),
        ("quad", {"soil.1.where.group": "unit:7"}, 'no group of cells "unit:7".*"unit:1"'),
        (
            "quad",
            {"boundary.0": {"on": "west", "kind": "seepage", "where": {"group": "unit:1"}}},
            "boundary.0.where.group: a group of volumes picks only",
        ),
    ],
)
def test_refusals(tmp_path, shape, changes, message):
    mesh = block(tmp_path, shape, lambda x, z: z < -1)
    with pytest.raises(dgflow.InputError, match=message):
        make_plan(case(None, changes, mesh=mesh, soil=soils("unit:1")))


@pytest.fixture(scope="module")
def cylinder(tmp_path_factory):
    """Radius 10 and depth 4, coarser below, with a topsoil 1 m deep whose wall is a group."""
    gmsh = pytest.importorskip("gmsh")
    folder = tmp_path_factory.mktemp("cylinder")
    start_gmsh()
    model = gmsh.model
    bodies = [(3, model.occ.addCylinder(0, 0, z, 0, 0, h, 10)) for z, h in ((-1, 1), (-4, 3))]
    model.occ.fragment(bodies[:1], bodies[1:])
    model.occ.synchronize()
    for name, dimension, low, high in [
        ("topsoil", 3, -1, 0),
        ("all", 3, -4, 0),
        ("bed", 2, -4, -4),
        ("screen", 2, -1, 0),
    ]:
        inside = model.getEntitiesInBoundingBox(-11, -11, low - 0.1, 11, 11, high + 0.1, dimension)
        tall = [
            t
            for d, t in inside
            if name != "screen" or np.ptp(model.getBoundingBox(d, t)[2::3]) > 0.5
        ]
        model.addPhysicalGroup(dimension, tall, name=name)
    model.mesh.setSizeCallback(lambda dimension, tag, x, y, z, size: 1.5 - z / 8)
    model.mesh.generate(3)
    for version, binary in ((2.2, 0), (4.1, 1)):
        gmsh.option.setNumber("Mesh.MshFileVersion", version)
        gmsh.option.setNumber("Mesh.Binary", binary)
        gmsh.write(str(folder / f"{version}.msh"))
        model.mesh.setOrder(2)
    gmsh.finalize()
    return folder


@pytest.mark.parametrize("version", [2.2, 4.1])
def test_groups_of_faces_take_boundaries(cylinder, version):
    rates = run(
        mesh={"kind": "file", "file": cylinder / f"{version}.msh", "layers": 3},
        soil=soils("topsoil"),
        boundary=[
            {"on": "screen", "kind": "flux", "value": 1e-7},
            {"on": "bed", "kind": "total_head", "value": 1},
        ],
    ).summary["rates_m3_s"]
    assert rates["boundary.screen"] == pytest.approx(1e-7 * 20 * np.pi, rel=0.01)


@pytest.mark.parametrize(
    "name, kind, groups, side",
    [
        ("geoterrain_3d_v41", "file", ["DomainVolume"], "WestSurface"),
        ("geolayers_2d_v41", "section", [f"SedimentLayer{n}" for n in "123"], "Left"),
        ("jizera_section_v22", "section", ["Humus", "Piscita hlina", "Piskovec"], "RIGHT_VRT"),
    ],
)
def test_users_meshes_keep_their_units_and_run(
    third_party, tmp_path, capsys, name, kind, groups, side
):
    path = third_party(f"user_files/{name}.msh")
    tables = {
        "mesh": {"kind": kind, "file": path, "layers": 8},
        "soil": soils(*groups),
        "initial": {"water_table_depth": 0.1},
        "surface": {"manning": 0.1},
        "forcing": {"rain": "1 mm/h"},
        "boundary": [{"on": side, "kind": "flux", "value": 1e-12}],
    }
    (tmp_path / "case.toml").write_text(case(DAY, **tables).to_toml())
    assert command("check", tmp_path / "case.toml") == 0
    said, mesh = capsys.readouterr().out, meshio.read(path)
    simplex = "tetra" if kind == "file" else "triangle"
    corners = mesh.points[mesh.cells_dict[simplex]][:, :, : 2 + (kind == "file")]
    sizes = np.abs(np.linalg.det(np.diff(corners, axis=1))) / (6 if kind == "file" else 2)
    for group in groups:
        drawn = sizes[
            mesh.cell_data_dict["gmsh:physical"][simplex] == mesh.field_data[group][0]
        ].sum()
        got, change = re.search(f'"{group}": (.*) m3 on the layers, (.*) %', said).groups()
        assert float(got.replace(",", "")) == pytest.approx(drawn, rel=0.01)
        assert float(got.replace(",", "")) == pytest.approx(
            drawn * (1 + float(change) / 100), rel=1e-4
        )
    assert run(60, **tables).summary["status"] == "completed"
