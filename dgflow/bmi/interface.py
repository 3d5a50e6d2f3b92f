"""The interface's functions, and the checks of their arguments."""

import os
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dgflow.arrays import Floats, Ints
from dgflow.bmi.grids import SCALAR, Grid
from dgflow.bmi.inputs import INPUTS, UNITS
from dgflow.bmi.outputs import OUTPUTS, Output
from dgflow.bmi.session import Session
from dgflow.errors import InputError

Buffer = NDArray[Any]


class Dgflow:
    """The Basic Model Interface 2.0 to a case file. It writes nothing; see docs/bmi.md."""

    def __init__(self) -> None:
        self._begun: Session | None = None

    @property
    def _session(self) -> Session:
        if self._begun is None:
            raise InputError("there is no case: call initialize first")
        return self._begun

    def initialize(self, config_file: str | os.PathLike[str]) -> None:
        if not config_file:
            raise InputError("initialize needs the path of a case file")
        self._begun = Session(Path(config_file))

    def update(self) -> None:
        now, end = self.get_current_time(), self.get_end_time()
        if now >= end:
            raise InputError(f"cannot update: the run has reached time.end, {end:.12g} s")
        self.update_until(min(now + self.get_time_step(), end))

    def update_until(self, time: float) -> None:
        self._session.advance_to(float(time))

    def finalize(self) -> None:
        self._begun = None

    def get_component_name(self) -> str:
        return "dgflow"

    def get_input_var_names(self) -> tuple[str, ...]:
        """Before `initialize`, all that a case may have."""
        return tuple(self._begun.rates if self._begun else INPUTS)

    def get_output_var_names(self) -> tuple[str, ...]:
        return tuple(self._begun.outputs if self._begun else OUTPUTS)

    def get_input_item_count(self) -> int:
        return len(self.get_input_var_names())

    def get_output_item_count(self) -> int:
        return len(self.get_output_var_names())

    def _known(self, name: str) -> str:
        if name in (names := self.get_input_var_names() + self.get_output_var_names()):
            return name
        if variable := INPUTS.get(name) or OUTPUTS.get(name):
            raise InputError(f"{name}: the case has no {' or '.join(variable.needs)}")
        raise InputError(f"{name}: no such variable; there are {', '.join(names)}")

    def _output(self, name: str) -> Output:
        return OUTPUTS.get(name) or self._session.meanings[name]

    def get_var_grid(self, name: str) -> int:
        return SCALAR if self._known(name) in INPUTS else self._output(name).grid

    def get_var_units(self, name: str) -> str:
        return UNITS if self._known(name) in INPUTS else self._output(name).units

    def get_var_type(self, name: str) -> str:
        self._known(name)
        return "float64"

    def get_var_itemsize(self, name: str) -> int:
        return np.dtype(self.get_var_type(name)).itemsize

    def get_var_nbytes(self, name: str) -> int:
        return self.get_var_itemsize(name) * self.get_grid_size(self.get_var_grid(name))

    def get_var_location(self, name: str) -> str:
        self._known(name)
        return "node"

    def get_start_time(self) -> float:
        return 0.0

    def get_current_time(self) -> float:
        return float(self._session.time)

    def get_end_time(self) -> float:
        return float(self._session.case.time.end)

    def get_time_step(self) -> float:
        """Of `update`. The solver takes as many steps of its own as that needs."""
        return float(self._session.case.output.every)

    def get_time_units(self) -> str:
        return "s"

    def get_value_ptr(self, name: str) -> Floats:
        """It stays current. An input may be written through it, and an output may not."""
        return self._session.values(self._known(name), watch=True)

    def get_value(self, name: str, dest: Buffer) -> Buffer:
        return _copied(self._session.values(self._known(name)), dest, name)

    def get_value_at_indices(self, name: str, dest: Buffer, inds: ArrayLike) -> Buffer:
        values = self._session.values(self._known(name))
        return _copied(values[_indices(name, inds, len(values))], dest, name)

    def set_value(self, name: str, src: ArrayLike) -> None:
        """It holds from now until it is set again."""
        if self._known(name) not in INPUTS:
            inputs = " and ".join(self.get_input_var_names())
            raise InputError(f"{name}: is an output; only {inputs} can be set")
        values = np.ravel(src)
        if values.dtype.kind not in "fiu" or values.size != 1:
            raise InputError(
                f"{name}: takes one number for the whole mesh, not {values.size} of {values.dtype}"
            )
        if np.ma.is_masked(values):
            raise InputError(f"{name}: the value is masked as missing")
        self._session.rates[name].set(float(values[0]))

    def set_value_at_indices(self, name: str, inds: ArrayLike, src: ArrayLike) -> None:
        count = len(_indices(name, inds, self.get_grid_size(self.get_var_grid(name))))
        if count != np.size(src):
            raise InputError(f"{name}: {np.size(src)} values for {count} indices")
        if count:
            self.set_value(name, src)

    def _grid(self, grid: int) -> Grid:
        if grid not in range(len(grids := self._session.grids)):
            raise InputError(f"there is no grid {grid}; allowed: from 0 to {len(grids) - 1}")
        return grids[grid]

    def get_grid_type(self, grid: int) -> str:
        return self._grid(grid).kind

    def get_grid_rank(self, grid: int) -> int:
        return self._grid(grid).rank

    def get_grid_size(self, grid: int) -> int:
        return len(self._grid(grid).points)

    def get_grid_node_count(self, grid: int) -> int:
        return self.get_grid_size(grid)

    def get_grid_edge_count(self, grid: int) -> int:
        return len(self._grid(grid).edge_nodes)

    def get_grid_face_count(self, grid: int) -> int:
        return len(self._grid(grid).nodes_per_face)

    def get_grid_x(self, grid: int, x: Buffer) -> Buffer:
        return _copied(self._grid(grid).points[:, 0], x, "x")

    def get_grid_y(self, grid: int, y: Buffer) -> Buffer:
        return _copied(self._grid(grid).points[:, 1], y, "y")

    def get_grid_z(self, grid: int, z: Buffer) -> Buffer:
        return _copied(self._grid(grid).points[:, 2], z, "z")

    def get_grid_edge_nodes(self, grid: int, edge_nodes: Buffer) -> Buffer:
        return _copied(self._grid(grid).edge_nodes, edge_nodes, "edge_nodes")

    def get_grid_face_nodes(self, grid: int, face_nodes: Buffer) -> Buffer:
        return _copied(self._grid(grid).face_nodes, face_nodes, "face_nodes")

    def get_grid_face_edges(self, grid: int, face_edges: Buffer) -> Buffer:
        return _copied(self._grid(grid).face_edges, face_edges, "face_edges")

    def get_grid_nodes_per_face(self, grid: int, nodes_per_face: Buffer) -> Buffer:
        return _copied(self._grid(grid).nodes_per_face, nodes_per_face, "nodes_per_face")

    def get_grid_shape(self, grid: int, shape: Buffer) -> Buffer:
        self._not_structured(grid, "shape")

    def get_grid_spacing(self, grid: int, spacing: Buffer) -> Buffer:
        self._not_structured(grid, "spacing")

    def get_grid_origin(self, grid: int, origin: Buffer) -> Buffer:
        self._not_structured(grid, "origin")

    def _not_structured(self, grid: int, what: str) -> NoReturn:
        """With the error that frameworks catch."""
        raise NotImplementedError(f"grid {grid} is {self.get_grid_type(grid)}, and has no {what}")


def _copied(values: Buffer, dest: Buffer, label: str) -> Buffer:
    fits = isinstance(dest, np.ndarray) and dest.size == values.size
    if not (fits and np.can_cast(values.dtype, dest.dtype, "same_kind")):
        raise InputError(f"{label}: needs an array of {values.size} {values.dtype} to fill")
    dest[...] = values.reshape(dest.shape) + 0  # which makes 0 of -0
    return dest


def _indices(name: str, inds: ArrayLike, size: int) -> Ints:
    indices = np.ravel(inds)
    whole = indices.dtype.kind in "iu"
    if indices.size and not (whole and indices.min() >= 0 and indices.max() < size):
        raise InputError(f"{name}: indices must be whole numbers from 0 to {size - 1}")
    return indices.astype(np.int64)
