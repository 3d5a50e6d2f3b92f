"""Checkpoints: a file from each rank, and an index whose replacement makes them count."""

import json
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from dgflow.arrays import Floats, Ints
from dgflow.errors import InputError
from dgflow.mesh.footprint import Footprint
from dgflow.output.files import ending, read_versioned, replacing, write_text
from dgflow.output.migration import from_format_1
from dgflow.parallel.communicator import Communicator
from dgflow.process.declaration import Account, Balance, Declaration, Store
from dgflow.process.records import State
from dgflow.water.declaration import TERMS

FORMAT = 2
INDEX = "checkpoint/index.json"
_GROUND = "checkpoint/ground.npz"
_BLOCK = 1 << 22  # bytes read at once, so that no rank holds another's share
_TERMS = {"account": Account, "store": Store, "balance": Balance}


class Network(NamedTuple):
    """What a report needs of the rivers."""

    reaches: Ints  # (reaches, 2) nodes, upstream first
    length: Floats  # m
    drained: Floats  # m2
    bed: Floats  # (nodes,) its elevation, m


def described(declared: Declaration) -> list[dict[str, Any]]:
    """The terms of the balances, as a checkpoint holds them."""
    return [
        {kind: asdict(column)}
        for column in declared.columns
        for kind, term in _TERMS.items()
        if type(column) is term
    ]


def results_folder(path: Path) -> Path:
    """The folder of a run, given that, its checkpoint folder, or the index in there."""
    for folder in (path, *path.parents[:2]):
        if (folder / INDEX).is_file() and (folder / INDEX).is_relative_to(path):
            return folder
    return path


@dataclass(frozen=True)
class Checkpoint:
    """The index of the last checkpoint. A run that has taken none has one of no ranks."""

    folder: Path  # of the results
    physics: dict[str, str]  # what a resumed run may not change
    has_soil: bool
    has_surface: bool
    terms: list[dict[str, Any]]  # of the balances, so that a report needs no case
    serial: int = 0
    ranks: int = 0
    scalars: dict[str, Any] = field(default_factory=dict)  # the model's
    written: dict[str, Any] = field(default_factory=dict)  # how far the other files had got
    first_mesh: bool = False  # begun by release 0.1, on a mesh that `Plan.lay_out` can still make

    @classmethod
    def load(cls, folder: Path) -> "Checkpoint":
        if not (folder / INDEX).is_file():
            raise InputError(f"{folder}: holds no checkpoint of a run ({INDEX} is missing)")
        content = read_versioned(folder / INDEX, FORMAT)
        try:
            if content.pop("format") == 1:
                content = from_format_1(content) | {"terms": described(Declaration((), TERMS))}
            content.setdefault("first_mesh", True)
            return cls(folder, **content)
        except (TypeError, ValueError, LookupError) as error:
            raise InputError(f"{folder / INDEX}: damaged") from error

    @property
    def time(self) -> float:
        return float(self.scalars["model"]["time"]) if self.ranks else 0.0

    @property
    def declared(self) -> Declaration:
        """The balances and their terms."""
        columns = (_TERMS[kind](**keys) for term in self.terms for kind, keys in term.items())
        return Declaration((), tuple(columns))

    def commit(self) -> None:
        """Makes this the folder's checkpoint, and removes the files of every other."""
        content = {"format": FORMAT} | asdict(self)
        del content["folder"]
        (self.folder / INDEX).parent.mkdir(exist_ok=True)
        text = json.dumps(content, indent=1, default=lambda value: value.tolist())
        write_text(self.folder / INDEX, text, durable=self.ranks > 0)
        current = set(self._pieces())
        for path in self.folder.glob("checkpoint/state_[0-9]*_[0-9]*.npz*"):
            if path not in current:
                path.unlink()

    def followed_by(
        self, state: State, written: dict[str, Any], comm: Communicator
    ) -> "Checkpoint":
        """Writes the next checkpoint. This one stays valid until that one is whole."""
        new = replace(
            self, serial=self.serial + 1, ranks=comm.size, scalars=state.scalars, written=written
        )
        arrays: dict[str, Any] = {"line_ids": state.line_ids, "node_ids": state.node_ids}
        arrays |= {f"line.{name}": values for name, values in state.lines.items()}
        arrays |= {f"node.{name}": values for name, values in state.nodes.items()}
        with comm.together(), replacing(new._pieces()[comm.rank], durable=True) as file:
            np.savez(file, **arrays)
        with comm.together():
            if comm.rank == 0:
                new.commit()
        return new

    def state(self, line_ids: Ints, node_ids: Ints) -> State:
        lines, nodes = self.rows("line", line_ids), self.rows("node", node_ids)
        return State(line_ids, node_ids, self.scalars, lines, nodes)

    def rows(self, kind: str, ids: Ints, names: Sequence[str] | None = None) -> dict[str, Floats]:
        """The arrays of some lines or nodes, in the order of `ids`, which must be distinct."""
        order = np.argsort(ids)
        wanted = np.append(ids[order], -1)
        result: dict[str, Floats] = {}
        found = 0
        for path in self._pieces():
            with _opened(path) as piece:
                held = piece[f"{kind}_ids"]
                at = np.searchsorted(wanted[:-1], held)
                source = np.flatnonzero(wanted[at] == held)
                found += len(source)
                for key in piece.files:
                    owner, _, name = key.partition(".")
                    if owner == kind and (names is None or name in names):
                        with piece.zip.open(key + ".npy") as file:
                            np.lib.format.read_magic(file)
                            shape, by_column, dtype = np.lib.format.read_array_header_1_0(file)
                            rows = result.setdefault(name, np.empty((len(ids), *shape[1:]), dtype))
                            if by_column:
                                rows[order[at[source]]] = piece[key][source]
                            elif len(source) and rows.size:
                                _copy_rows(file, len(held), source, rows, order[at[source]])
        if found != len(ids):
            raise InputError(f"{self.folder}: the checkpoint does not cover the mesh")
        return result

    def save_ground(self, footprint: Footprint, rivers: Network | None = None) -> None:
        """Kept so that the state can be drawn, or carried to another mesh, without the case."""
        with replacing(self.folder / _GROUND, durable=True) as file:
            np.savez(
                file,
                xy=footprint.xy,
                z=footprint.z,
                cells=footprint.cells,
                width=footprint.width,
                origin=footprint.origin,
                **(rivers._asdict() if rivers else {}),
            )

    def ground(self) -> Footprint:
        with _opened(self.folder / _GROUND) as saved:
            x, y = saved["origin"].tolist()
            return Footprint(saved["xy"], saved["z"], saved["cells"], float(saved["width"]), (x, y))

    def rivers(self) -> Network | None:
        with _opened(self.folder / _GROUND) as saved:
            return Network(*(saved[key] for key in Network._fields)) if "bed" in saved else None

    def check_files(self) -> None:
        """Refuses files that no longer hold all that they held at the checkpoint."""
        for name, size in self.written["sizes"].items():
            path = self.folder / name
            if not path.is_file() or ending(path, size) != self.written["endings"][name]:
                raise InputError(
                    f"{path}: missing, or changed since the checkpoint, so the run cannot be "
                    "resumed; put the file back, or start again with --overwrite"
                )

    def _pieces(self) -> list[Path]:
        names = (f"state_{self.serial}_{rank}.npz" for rank in range(self.ranks))
        return [self.folder / "checkpoint" / name for name in names]


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file) as arrays:
            yield arrays
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: this checkpoint file is missing or damaged ({error})") from error


def _copy_rows(file: IO[bytes], count: int, source: Ints, rows: Floats, target: Ints) -> None:
    """rows[target] = stored[source]. Reading to the end makes zipfile verify its checksum."""
    row_bytes = rows[:1].nbytes
    step = max(_BLOCK // row_bytes, 1)
    for first in range(0, count, step):
        block = np.frombuffer(file.read(step * row_bytes), rows.dtype).reshape(-1, *rows.shape[1:])
        part = slice(*np.searchsorted(source, [first, first + step]))
        rows[target[part]] = block[source[part] - first]
