"""Surface fields as UGRID NetCDF, for QGIS and xarray.

The file is in the classic format, where a time is one record at the end and a count in the
header. Adding the record first and counting it after keeps the file whole through any kill.
"""

import functools
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from dgflow.arrays import Floats
from dgflow.output.files import append, naming, replacing
from dgflow.output.plan_view import PlanView
from dgflow.process.declaration import Field

_CRS = "projected_coordinate_system"  # the name that QGIS looks for
_UNDATED = datetime(1970, 1, 1)  # the start of a run that has none
_HEADER = 1 << 20  # bytes that hold the attributes of time, after the title and the system
_CHARACTERS, _DOUBLE = 2, 6  # the format's numbers for these types


def create(
    path: Path,
    view: PlanView,
    fields: Mapping[Field, Floats],
    crs: str | None,
    start: datetime | None,
    title: str,
) -> None:
    """The mesh and what does not change, with no times yet."""
    import netCDF4

    data = netCDF4.Dataset(path.name, "w", format="NETCDF3_64BIT_OFFSET", memory=1)

    def add(name: str, kind: str, axes: Sequence[str], fill: Any = None, **attributes: Any) -> None:
        data.createVariable(name, kind, axes, fill_value=fill).setncatts(attributes)

    data.setncatts({"Conventions": "CF-1.9 UGRID-1.0", "source": "dgflow", "title": title})
    cells = view.cells[:, : 4 if (view.cells[:, 3] >= 0).any() else 3]
    sizes = {"time": None, "node": len(view.xy), "face": len(cells), "corner": cells.shape[1]}
    for axis, size in sizes.items():
        data.createDimension(axis, size)
    add(
        "mesh",
        "i4",
        [],
        cf_role="mesh_topology",
        topology_dimension=np.int32(2),
        node_coordinates="mesh_node_x mesh_node_y",
        face_node_connectivity="mesh_face_nodes",
        node_dimension="node",
        face_dimension="face",
    )
    role = "face_node_connectivity"
    add("mesh_face_nodes", "i4", ["face", "corner"], -1, cf_role=role, start_index=np.int32(0))
    mapped = {"grid_mapping": _CRS} if crs else {}
    for axis in "xy":
        standard = f"projection_{axis}_coordinate"
        add(f"mesh_node_{axis}", "f8", ["node"], standard_name=standard, units="m")
    if crs:
        add(_CRS, "i4", [], crs_wkt=crs, spatial_ref=crs, wkt=crs)
    add("time", "f8", ["time"], standard_name="time", units=_time_unit(start))
    for field in fields:
        axes = ["node"] if field.constant else ["time", "node"]
        place = {"mesh": "mesh", "location": "node", "coordinates": "mesh_node_x mesh_node_y"}
        add(
            field.name,
            "f8",
            axes,
            np.nan,
            long_name=field.meaning,
            units=field.unit,
            **place,
            **mapped,
        )

    geometry = {
        "mesh_face_nodes": cells,
        "mesh_node_x": view.xy[:, 0],
        "mesh_node_y": view.xy[:, 1],
    }
    constant = {field.name: values for field, values in fields.items() if field.constant}
    for name, values in {**geometry, **constant}.items():
        data[name][:] = values
    content = bytes(data.close())
    with replacing(path) as file:  # the library may pad it to a whole page, where records must go
        file.write(content[: _first_record(content, start)])


def _first_record(content: bytes, start: datetime | None) -> int:
    """Its offset, which the header gives after the attributes, type and size of time."""
    before = _attribute("units", _time_unit(start)) + _count(_DOUBLE) + _count(8)
    at = content.index(before) + len(before)
    return int.from_bytes(content[at : at + 8], "big")


def _time_unit(start: datetime | None) -> str:
    """QGIS takes seconds for hours unless they have a date, and does not read an offset."""
    if start and start.tzinfo:
        start = start.astimezone(UTC).replace(tzinfo=None)
    return f"seconds since {(start or _UNDATED).isoformat(' ')}"


def mend_time_unit(path: Path, start: datetime | None) -> None:
    """Gives today's unit to a file of release 0.1, which wrote no date, or one with its offset.

    No byte may move, since the checkpoint knows the file's size. Blanks fill what room there is,
    and a unit that had no date takes that of `standard_name`.
    """
    if start and not start.tzinfo:
        return
    name, unit = _attribute("standard_name", "time"), _time_unit(start)
    was = f"seconds since {start.isoformat(' ')}" if start else "seconds"
    old = _count(2) + name + _attribute("units", was)
    kept = _count(2) + name if start else _count(1)
    room = len(old) - len(kept + _attribute("units", ""))
    with naming(path), path.open("r+b") as file:
        if (at := file.read(_HEADER).find(old)) >= 0:
            file.seek(at)
            file.write(kept + _attribute("units", unit.ljust(room)))


def _count(number: int) -> bytes:
    return number.to_bytes(4, "big")


def _attribute(name: str, value: str) -> bytes:
    """As the header holds it: each text has its length, and is padded to four bytes."""
    first, second = (_count(len(t)) + t.encode() + bytes(-len(t) % 4) for t in (name, value))
    return first + _count(_CHARACTERS) + second


def add_time(path: Path, count: int, time: float, fields: Mapping[Field, Floats]) -> None:
    """Adds a record to the `count` there are. `fields` has the order that `create` was given."""
    varying = [values for field, values in fields.items() if not field.constant]
    append(path, np.concatenate([[time], *varying]).astype(">f8").tobytes())
    set_count(path, count + 1)


def variables(path: Path) -> set[str]:
    from scipy.io import netcdf_file

    with naming(path), netcdf_file(path) as data:
        return {name.encode("latin1").decode() for name in data.variables}  # SciPy knows no UTF-8


def set_count(path: Path, count: int) -> None:
    with naming(path), path.open("r+b") as file:
        file.seek(4)
        file.write(_count(count))


def largest(path: Path, name: str) -> Floats:
    """The largest value of a field at each point over all times."""
    import netCDF4

    with netCDF4.Dataset(path) as data:
        return np.asarray(functools.reduce(np.maximum, iter(data[name])))
