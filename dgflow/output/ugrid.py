"""Surface fields as UGRID NetCDF, for QGIS and xarray.

The file is in the classic format, where a time is one record at the end and a count in the
header. Adding the record first and counting it after keeps the file whole through any kill.
"""

import functools
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from dgflow.arrays import Floats
from dgflow.output.files import append, naming, replacing
from dgflow.output.plan_view import PlanView
from dgflow.process.declaration import Field

_CRS = "projected_coordinate_system"  # the name that QGIS looks for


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
    since = f" since {start.isoformat(' ')}" if start else ""
    add("time", "f8", ["time"], standard_name="time", units="seconds" + since)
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
    with replacing(path) as file:
        file.write(data.close())


def add_time(path: Path, count: int, time: float, fields: Mapping[Field, Floats]) -> None:
    """Adds a record to the `count` there are. `fields` has the order that `create` was given."""
    varying = [values for field, values in fields.items() if not field.constant]
    append(path, np.concatenate([[time], *varying]).astype(">f8").tobytes())
    set_count(path, count + 1)


def variables(path: Path) -> set[str]:
    from scipy.io import netcdf_file

    with naming(path), netcdf_file(path) as data:
        return set(data.variables)


def set_count(path: Path, count: int) -> None:
    with naming(path), path.open("r+b") as file:
        file.seek(4)
        file.write(count.to_bytes(4, "big"))


def largest(path: Path, name: str) -> Floats:
    """The largest value of a field at each point over all times."""
    import netCDF4

    with netCDF4.Dataset(path) as data:
        return np.asarray(functools.reduce(np.maximum, iter(data[name])))
