import re

import meshio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dgflow.errors import InputError
from dgflow.mesh.footprint import Footprint
from dgflow.mesh.gmsh_writer import write_gmsh
from dgflow.mesh.regular import rectangle
from dgflow.mesh.topology import signed_areas
from dgflow.readers.meshes.files import read_mesh
from dgflow.terrain.generate import start_gmsh

SQUARE = [(0, 0, 0), (1, 0, 0), (1, 1, 1), (0, 1, 1)]


def areas(mesh):
    return signed_areas(mesh.xy, mesh.cells)


def msh(points, cells):
    """Gmsh 2.2, with nodes numbered from 1 and elements from 11."""
    nodes = [f"{n} {x} {y} {z}" for n, (x, y, z) in enumerate(points, 1)]
    elements = [
        f"{n} {len(cell) - 1} 2 1 1 {' '.join(map(str, cell))}" for n, cell in enumerate(cells, 11)
    ]
    return "\n".join(
        ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", str(len(nodes)), *nodes]
        + ["$EndNodes", "$Elements", str(len(cells)), *elements, "$EndElements", ""]
    )


@pytest.fixture(scope="module")
def saved_by_gmsh(tmp_path_factory):
    """Triangles beside quadrangles on z = y / 10, in overlapping groups, in every format."""
    gmsh = pytest.importorskip("gmsh")
    folder = tmp_path_factory.mktemp("gmsh")
    start_gmsh()
    geometry = gmsh.model.geo
    for x, y in [(0, 0), (2, 0), (5, 0), (5, 3), (2, 3), (0, 3)]:
        geometry.addPoint(x, y, y / 10, 1.0)
    for ends in [(1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (6, 1), (2, 5)]:
        geometry.addLine(*ends)
    geometry.addPlaneSurface([geometry.addCurveLoop([1, 7, 5, 6])])
    geometry.addPlaneSurface([geometry.addCurveLoop([7, -4, -3, -2])])  # clockwise
    geometry.mesh.setRecombine(2, 2)
    geometry.synchronize()
    for dimension, entities, name in [
        (2, [1, 2], "all, of it"),
        (2, [2], "forêt"),
        (1, [1, 2], "outlet"),
        (0, [4], "gauge"),
    ]:
        gmsh.model.addPhysicalGroup(dimension, entities, name=name)
    gmsh.model.mesh.generate(2)
    for order in (1, 2):
        gmsh.model.mesh.setOrder(order)
        for version, binary in [(2.2, 0), (2.2, 1), (4.1, 0), (4.1, 1), (4.0, 0)]:
            gmsh.option.setNumber("Mesh.MshFileVersion", version)
            gmsh.option.setNumber("Mesh.Binary", binary)
            gmsh.write(str(folder / f"{version}-{binary}-{order}.msh"))
    gmsh.finalize()
    return folder


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize("version", [2.2, 4.1])
def test_gmsh_files_keep_every_group(saved_by_gmsh, version, binary, order):
    mesh = read_mesh(saved_by_gmsh / f"{version}-{binary}-{order}.msh")
    assert set(mesh.corners) == {3, 4} and (areas(mesh) > 0).all()
    assert mesh.z == pytest.approx(mesh.xy[:, 1] / 10)
    covered = {name: areas(mesh)[cells].sum() for name, cells in mesh.cell_groups.items()}
    assert covered == pytest.approx({"all, of it": 15, "forêt": 9})
    assert np.abs(np.diff(mesh.xy[mesh.side_groups["outlet"]], axis=1)).sum() == pytest.approx(5)
    assert mesh.xy[mesh.node_groups["gauge"]].tolist() == [[5, 3]]


def test_an_unsupported_version_is_named(saved_by_gmsh):
    with pytest.raises(InputError, match="4.0 is not supported; save it again"):
        read_mesh(saved_by_gmsh / "4.0-0-1.msh")


@pytest.mark.parametrize("name", ["2.2-0-1", "2.2-1-1", "4.1-0-1", "4.1-1-1"])
@pytest.mark.filterwarnings("error")
def test_damage_never_gives_a_traceback(saved_by_gmsh, tmp_path, name):
    data, random = (saved_by_gmsh / f"{name}.msh").read_bytes(), np.random.default_rng(0)
    path, refused = tmp_path / "damaged.msh", 0
    for at, length in random.integers([40, 0], [len(data), 6], (100, 2)):
        path.write_bytes(data[:at] + random.choice([b"x", b"-7", b"99999"]) + data[at + length :])
        try:
            assert (areas(read_mesh(path)) > 0).all()
        except InputError as error:
            refused += "damaged.msh" in str(error)
    assert refused > 50


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_mesh_saved_on_windows(tmp_path, encoding):
    (path := tmp_path / "a.MSH").write_text(msh(SQUARE, [(1, 2, 3, 4)]), encoding, newline="\r\n")
    assert areas(read_mesh(path)).tolist() == [1]


@pytest.mark.parametrize("suffix", ["vtu", "vtk", "obj", "stl", "ply", "off", "inp"])
def test_formats_of_meshio(tmp_path, suffix):
    cells = [("triangle", np.array([[0, 1, 2], [0, 2, 3]], dtype=np.int32))]
    meshio.write_points_cells(path := tmp_path / f"a.{suffix}", np.array(SQUARE, float), cells)
    mesh = read_mesh(path, unit=2.0, z_unit=0.5)
    assert areas(mesh).tolist() == [2, 2] and mesh.z.tolist() == (mesh.xy[:, 1] / 4).tolist()


def test_integer_cell_data_become_groups(tmp_path):
    cells, data = [("triangle", [[0, 1, 2], [0, 2, 3]])], {"soil": [np.array([7, 3])]}
    meshio.write_points_cells(tmp_path / "a.vtu", np.array(SQUARE, float), cells, cell_data=data)
    groups = read_mesh(tmp_path / "a.vtu").cell_groups
    assert {name: list(cells) for name, cells in groups.items()} == {"soil:3": [1], "soil:7": [0]}


@pytest.mark.parametrize(
    "text, culprit",
    [
        ("", "empty"),
        ("hello", "neither a Gmsh mesh"),
        (msh(SQUARE, [(1, 2, 3)])[:-20], "cut short"),
        (msh(SQUARE, [(1, 2)]), "no triangles or quadrangles"),
        (msh(SQUARE, [(1, 2, 9)]), "element 11 uses a node"),
        (msh([*SQUARE[:2], (1, "nan", 0)], [(1, 2, 3)]), "node 3 is at"),
        (msh([*SQUARE, (2, 0, 0)], [(1, 2, 3), (1, 2, 5)]), "element 12 .* no area"),
        (msh([*SQUARE[:2], (0.2, 0.2, 0), SQUARE[3]], [(1, 2, 3, 4)]), "element 11 .* not convex"),
        (msh(SQUARE, [(1, 2, 3), (2, 1, 4)]), "tangled: element 1. .* and element 1."),
        (msh([*SQUARE, (0.5, 0.5, 0.5)], [(1, 2, 3), (1, 5, 4), (5, 3, 4)]), "without sharing"),
        (msh([(0, 0, 0), (1, 0, 0), (1, 0, 1)], [(1, 2, 3)]), "vertical section"),
        (msh([(0, 0, 0), (0.01, 0, 0), (0, 0.01, 90)], [(1, 2, 3)]), "degrees"),
    ],
    ids=lambda value: value[:12],
)
def test_refusals_name_the_file_and_the_culprit(tmp_path, text, culprit):
    (path := tmp_path / "bad.msh").write_text(text)
    with pytest.raises(InputError, match=f"{re.escape(str(path))}: .*{culprit}"):
        read_mesh(path)


@given(st.integers(1, 4), st.sampled_from(["quad", "triangle"]), st.floats(0, 9e6))
def test_what_is_written_reads_back(tmp_path, count, elements, north):
    plane = rectangle((3, 0.7), (count, 2), (0.1, 0.2), elements)
    groups = {"a b": np.array([0]), "c": np.array([0, 1])}
    place = {"origin": (5e5, north), "crs": 'LOCAL_CS["site"]', "side_groups": plane.side_groups}
    mesh = Footprint(plane.xy, plane.z, plane.cells, cell_groups=groups, **place)
    write_gmsh(mesh, tmp_path / "a.msh")
    back = read_mesh(tmp_path / "a.msh")
    assert np.abs(back.xy + back.origin - (mesh.xy + mesh.origin)).max() < 1e-8
    assert np.abs(back.xy).max() < 5 and back.crs == mesh.crs
    for name in ("z", "cells", "cell_groups", "side_groups"):
        np.testing.assert_equal(getattr(back, name), getattr(mesh, name))


@pytest.mark.parametrize(
    "name, outcome",
    [
        ("square_quad_v41", 1.0),
        ("square_with_circular_hole_v41", 100 - 8 * np.sin(np.pi / 8)),  # less a 16-sided hole
        ("geolayers_2d_v41", 'vertical section.*mesh.kind = "section"'),
        ("jizera_section_v22", 'vertical section.*mesh.kind = "section"'),
        ("geoterrain_3d_v41", 1.0),
    ],
)
def test_users_meshes(third_party, name, outcome):
    path = third_party(f"user_files/{name}.msh")
    if isinstance(outcome, str):
        with pytest.raises(InputError, match=outcome):
            read_mesh(path)
    else:
        assert areas(read_mesh(path)).sum() == pytest.approx(outcome)


@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize("version", [2.2, 4.1])
def test_parametric_nodes_and_a_group_with_a_negative_number(tmp_path, version, binary):
    gmsh = pytest.importorskip("gmsh")
    (tmp_path / "a.geo").write_text(
        "Point(1)={0,0,0,3}; Point(2)={10,0,1,3}; Point(3)={10,10,1,3}; Point(4)={0,10,0,3};\n"
        "Line(1)={1,2}; Line(2)={2,3}; Line(3)={3,4}; Line(4)={4,1}; Curve Loop(1)={1:4};\n"
        'Plane Surface(1)={1}; Physical Curve("out", -3)={4}; Physical Surface("all")={1};\n'
        f"Mesh.SaveParametric=1; Mesh.MshFileVersion={version}; Mesh.Binary={binary};\n"
    )
    start_gmsh()
    try:
        gmsh.open(str(tmp_path / "a.geo"))
        gmsh.model.mesh.generate(2)
        gmsh.write(str(tmp_path / "a.msh"))
    finally:
        gmsh.finalize()
    mesh = read_mesh(tmp_path / "a.msh")
    assert areas(mesh).sum() == pytest.approx(100)
    assert mesh.z == pytest.approx((mesh.xy[:, 0] + mesh.origin[0]) / 10)
    assert list(mesh.side_groups) == ["out"]
    assert np.abs(np.diff(mesh.xy[mesh.side_groups["out"]], axis=1)).sum() == pytest.approx(10)


SMS = """MESH2D
MESHNAME "plot"
E4Q 1 10 20 30 40 1
E6T 2 20 51 50 52 30 53 2
ND 10 0 0 10
ND 20 10 0 11
ND 30 10 10 11
ND 40 0 10 10
ND 50 20 0 12
ND 51 15 0 11.5
ND 52 15 5 11.5
ND 53 10 5 11
NS 10 -40 outflow
NS 10 20
NS 51 -50 7
MAT 2 "forest"
"""


def test_a_mesh_of_sms_with_its_materials_and_nodestrings(tmp_path):
    (tmp_path / "a.2dm").write_text(SMS)
    mesh = read_mesh(tmp_path / "a.2dm")
    assert mesh.z == pytest.approx(10 + mesh.xy[:, 0] / 10)
    covered = {name: areas(mesh)[cells].sum() for name, cells in mesh.cell_groups.items()}
    assert covered == {"material:1": 100, "material:2": 50, "forest": 50}
    lengths = {name: np.ptp(mesh.xy[s], axis=1).sum() for name, s in mesh.side_groups.items()}
    assert lengths == {"nodestring:1": 10, "outflow": 10, "nodestring:7": 20}


@pytest.mark.parametrize(
    "old, new, culprit",
    [
        ("ND 40 0 10 10", "ND 40 0 10", "line 8"),
        ("ND 40 0 10 10\n", "", "element 1 uses a node"),
        ("ND 53", "ND 10", "node 10 is defined twice"),
        ("-50 7", "50", "does not end"),
    ],
)
def test_a_faulty_mesh_of_sms_is_refused(tmp_path, old, new, culprit):
    (tmp_path / "a.2dm").write_text(SMS.replace(old, new))
    with pytest.raises(InputError, match=culprit):
        read_mesh(tmp_path / "a.2dm")
