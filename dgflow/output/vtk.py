"""VTK's XML files, which ParaView reads: pieces, their index, and a time series."""

import os
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dgflow.arrays import Floats, Ints
from dgflow.output.files import append, naming, replacing, write_text

TRIANGLE, QUADRANGLE, HEXAHEDRON = 5, 9, 12
_TYPES = {"float64": "Float64", "int64": "Int64", "uint8": "UInt8"}


def _opening(kind: str) -> str:
    order = f"{sys.byteorder.title()}Endian"
    return (
        '<?xml version="1.0"?>\n'
        f'<VTKFile type="{kind}" version="1.0" byte_order="{order}" header_type="UInt64">\n'
    )


def _attributes(name: str, dtype: np.dtype[Any], components: int) -> str:
    return f'Name="{name}" type="{_TYPES[dtype.name]}" NumberOfComponents="{components}"'


def write_piece(
    path: Path, points: Floats, cells: Ints, types: Ints, values: Mapping[str, Floats]
) -> None:
    """A .vtu file. Each row of `cells` lists points, and -1 anywhere in it is skipped."""
    real = cells >= 0
    sections: dict[str, Mapping[str, NDArray[Any]]] = {
        "Points": {"points": points},
        "Cells": {
            "connectivity": cells[real],
            "offsets": np.cumsum(real.sum(axis=1)),
            "types": types.astype(np.uint8),
        },
        "PointData": values,
    }
    text = _opening("UnstructuredGrid") + "<UnstructuredGrid>\n"
    text += f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(cells)}">\n'
    offset = 0
    for section, arrays in sections.items():
        text += f"<{section}>\n"
        for name, array in arrays.items():
            attributes = _attributes(name, array.dtype, int(np.prod(array.shape[1:])))
            text += f'<DataArray {attributes} format="appended" offset="{offset}"/>\n'
            offset += 8 + array.nbytes
        text += f"</{section}>\n"
    text += '</Piece>\n</UnstructuredGrid>\n<AppendedData encoding="raw">\n_'
    with replacing(path) as file:
        file.write(text.encode())
        for arrays in sections.values():
            for array in arrays.values():
                file.write(array.nbytes.to_bytes(8, sys.byteorder))
                file.write(np.ascontiguousarray(array).data)
        file.write(b"\n</AppendedData>\n</VTKFile>\n")


def write_index(path: Path, pieces: Iterable[str], components: Mapping[str, int]) -> None:
    """A .pvtu file, which joins the pieces of all ranks."""
    double = np.dtype(np.float64)
    arrays = "".join(f"<PDataArray {_attributes(n, double, c)}/>\n" for n, c in components.items())
    write_text(
        path,
        _opening("PUnstructuredGrid")
        + '<PUnstructuredGrid GhostLevel="0">\n'
        + f"<PPoints><PDataArray {_attributes('points', double, 3)}/></PPoints>\n"
        + f"<PPointData>\n{arrays}</PPointData>\n"
        + "".join(f'<Piece Source="{piece}"/>\n' for piece in pieces)
        + "</PUnstructuredGrid>\n</VTKFile>\n",
    )


def write_series(path: Path, files: Iterable[tuple[float, str]], extend: bool) -> None:
    """A .pvd file, which gives each file its time; a new one, or more entries for one."""
    entries = "".join(f'<DataSet timestep="{time!r}" file="{file}"/>\n' for time, file in files)
    closing = "</Collection>\n</VTKFile>\n"
    if not extend:
        write_text(path, f"{_opening('Collection')}<Collection>\n{entries}{closing}")
        return
    append(path, b" " * len(entries))  # room first, so that a full disk leaves the file whole
    with naming(path), path.open("r+b") as file:
        file.seek(-len(entries + closing), os.SEEK_END)
        file.write((entries + closing).encode())
