"""Gmsh's formats 2.2 and 4.1, as text or binary.

meshio keeps only an entity's first physical group, and Gmsh itself needs graphics libraries and
runs any script that it is given, so the format is read here.
"""

import re
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dgflow.arrays import Floats, Ints
from dgflow.errors import InputError
from dgflow.mesh.gmsh_writer import CRS_SECTION, CRS_VERSION
from dgflow.readers.meshes.elements import RawMesh

# For each (dimension, corners), the number of nodes of Gmsh's element types.
_FAMILIES = {
    (0, 1): {15: 1},
    (1, 2): {1: 2, 8: 3, 26: 4, 27: 5, 28: 6},
    (2, 3): {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21},
    (2, 4): {3: 4, 10: 9, 16: 8, 36: 16, 37: 25, 38: 36, 39: 12, 40: 16, 41: 20},
    (3, 4): {4: 4, 11: 10, 29: 20, 30: 35, 31: 56},
    (3, 5): {7: 5, 14: 14, 19: 13},
    (3, 6): {6: 6, 13: 18, 18: 15},
    (3, 8): {5: 8, 12: 27, 17: 20, 92: 64, 93: 125},
}
_TYPES = {kind: (*shape, n) for shape, kinds in _FAMILIES.items() for kind, n in kinds.items()}
_RESAVE = "save it again from Gmsh as version 4.1 or 2.2"


class _Section:
    """The numbers of one section, taken in turn."""

    def __init__(self, body: bytes, size_type: str | None) -> None:
        self.body, self.size_type, self.at = body, size_type, 0
        self.binary = size_type is not None
        self.numbers = np.empty(0) if self.binary else np.fromstring(body, sep=" ")

    def take(self, dtype: Any, count: int) -> NDArray[Any]:
        width = np.dtype(dtype).itemsize if self.binary else 1
        start, self.at = self.at, self.at + count * width
        if count < 0 or self.at > len(self.body if self.binary else self.numbers):
            raise ValueError("it holds fewer numbers than it announces")
        if self.binary:
            return np.frombuffer(self.body, dtype, count, start)
        return self.numbers[start : self.at]

    def floats(self, count: int) -> Floats:
        return self.take("<f8", count)

    def ints(self, count: int, dtype: str | None = "<i4") -> Ints:
        values = self.take(dtype, count)
        if not self.binary and not (np.isfinite(values) & (values == np.round(values))).all():
            raise ValueError("a fraction stands where a whole number should")
        return values.astype(np.int64)

    def sizes(self, count: int) -> Ints:
        return self.ints(count, self.size_type)

    def count(self) -> int:
        """Version 2's first line, which is text even in a binary file."""
        if not self.binary:
            return int(self.ints(1)[0])
        self.at = self.body.index(b"\n") + 1
        return int(self.body[: self.at])

    def finish(self) -> None:
        if self.body[self.at :].strip() if self.binary else self.at < len(self.numbers):
            raise ValueError("it holds more numbers than it announces")


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.bodies = _split(data)
        self.size_type: str | None = None
        self.current = "MeshFormat"
        self.names: dict[tuple[int, int], str] = {}
        self.mesh = RawMesh(np.empty((0, 3)), np.empty(0, dtype=np.int64))

    def read(self) -> RawMesh:
        version, binary, width, *marker = self.bodies["MeshFormat"].split()
        if not (2 <= float(version) < 3 or float(version) == 4.1):
            raise InputError(f"Gmsh format {float(version)} is not supported; {_RESAVE}")
        if int(binary):
            if marker != [b"\1\0\0\0"] or int(width) not in (4, 8):
                raise InputError("it was written on another kind of processor; save it as ASCII")
            self.size_type = f"<u{int(width)}"
        if "PartitionedEntities" in self.bodies:
            raise InputError("it is partitioned; save it whole, as dgflow makes its own parts")
        for dimension, tag, name in re.findall(
            rb'(\d+)[ \t]+-?(\d+)[ \t]+"(.*)"', self.bodies.get("PhysicalNames", b"")
        ):
            self.names[int(dimension), int(tag)] = _decode(name)
        if float(version) < 3:
            (self.parametric_nodes if "ParametricNodes" in self.bodies else self.nodes_2)()
            self.elements_2()
        else:
            self.nodes_4()
            self.elements_4(self.entities() if "Entities" in self.bodies else {})
        if CRS_SECTION in self.bodies:
            self.current = CRS_SECTION
            version, crs = self.bodies[CRS_SECTION].split(maxsplit=1)
            if int(version) != CRS_VERSION:
                raise InputError("it was written by a later dgflow; upgrade, or mesh it again")
            self.mesh.crs = _decode(crs).strip()
        return self.mesh

    def section(self, name: str) -> _Section:
        self.current = name
        if name not in self.bodies:
            raise InputError(f"it has no ${name} section; mesh the geometry and {_RESAVE}")
        return _Section(self.bodies[name], self.size_type)

    def add(self, kind: int, labels: Ints, nodes: Ints, groups: dict[int, Ints]) -> None:
        dimension, corners, count = _TYPES[kind]
        self.mesh.curved |= count > corners
        named = {self.names.get((dimension, tag)) or str(tag): rows for tag, rows in groups.items()}
        self.mesh.elements[dimension].add(self.mesh.index(nodes[:, :corners]), labels, named)

    def nodes_2(self) -> None:
        section = self.section("Nodes")
        count = section.count()
        if section.binary:
            table = section.take([("label", "<i4"), ("xyz", "<f8", 3)], count)
            self.mesh = RawMesh.numbered(table["label"].astype(np.int64), table["xyz"])
        else:
            table = section.floats(4 * count).reshape(count, 4)
            self.mesh = RawMesh.numbered(table[:, 0].astype(np.int64), table[:, 1:])
        section.finish()

    def parametric_nodes(self) -> None:
        """With Mesh.SaveParametric, each has its entity, and its place on a curve or surface."""
        section, labels, points = self.section("ParametricNodes"), [], []
        for _ in range(section.count()):
            labels.append(section.ints(1))
            points.append(section.floats(3))
            dimension = int(section.ints(2)[0])
            section.floats(dimension if dimension < 3 else 0)
        section.finish()
        self.mesh = RawMesh.numbered(np.concatenate(labels), np.array(points))

    def elements_2(self) -> None:
        section = self.section("Elements")
        count = section.count()
        left = (len(section.body) - section.at) // 4 if section.binary else len(section.numbers) - 1
        flat = section.ints(left)
        words, at, repeats = flat.data, 0, 0
        rows: dict[
            int, list[int]
        ] = {}  # by type: each element's label, group and first node's place
        for _ in range(count):
            if not section.binary:
                label, kind, tags, at = words[at], words[at + 1], words[at + 2], at + 3
            else:
                if repeats == 0:
                    kind, repeats, tags, at = words[at], words[at + 1], words[at + 2], at + 3
                label, repeats, at = words[at], repeats - 1, at + 1
            if tags < 0:
                raise ValueError(f"element {label} has {tags} tags")
            rows.setdefault(kind, []).extend((label, abs(words[at]) if tags else 0, at + tags))
            at += tags + _node_count(kind)
        if at != len(flat):
            raise ValueError(f"it does not hold the {count} elements that it announces")
        for kind, row in rows.items():
            labels, group, start = np.array(row, dtype=np.int64).reshape(-1, 3).T
            order = np.argsort(group, kind="stable")
            numbers, first = np.unique(group[order], return_index=True)
            groups = dict(zip(numbers.tolist(), np.split(order, first[1:]), strict=True))
            groups.pop(0, None)
            self.add(kind, labels, flat[start[:, None] + np.arange(_TYPES[kind][1])], groups)

    def entities(self) -> dict[tuple[int, int], list[int]]:
        section, groups = self.section("Entities"), {}
        for dimension, count in enumerate(section.sizes(4)):
            for _ in range(count):
                tag = int(section.ints(1)[0])
                section.floats(6 if dimension else 3)
                # A negative group number only reverses the entity.
                groups[dimension, tag] = np.abs(section.ints(section.sizes(1).item())).tolist()
                if dimension:
                    section.ints(section.sizes(1).item())
        return groups

    def nodes_4(self) -> None:
        section, labels, points = self.section("Nodes"), [], []
        for _ in range(section.sizes(4)[0]):
            dimension, _, parametric = section.ints(3).tolist()
            count, width = section.sizes(1).item(), 3 + dimension * parametric
            labels.append(section.sizes(count))
            points.append(section.floats(count * width).reshape(count, width)[:, :3])
        section.finish()
        self.mesh = RawMesh.numbered(np.concatenate(labels), np.concatenate(points))

    def elements_4(self, entities: dict[tuple[int, int], list[int]]) -> None:
        section = self.section("Elements")
        for _ in range(section.sizes(4)[0]):
            dimension, entity, kind = section.ints(3).tolist()
            count, width = section.sizes(1).item(), 1 + _node_count(kind)
            table = section.sizes(count * width).reshape(count, width)
            groups = {tag: np.arange(count) for tag in entities.get((dimension, entity), [])}
            self.add(kind, table[:, 0], table[:, 1:], groups)
        section.finish()


def parse_gmsh(data: bytes) -> RawMesh:
    """The contents of a file that has a $MeshFormat section."""
    reader = _Reader(data)
    try:
        # NumPy before 2.3 only warns of a word among numbers, and drops the rest.
        with warnings.catch_warnings(action="error", category=DeprecationWarning):
            return reader.read()
    except InputError:
        raise
    except (ValueError, IndexError, KeyError, OverflowError, DeprecationWarning) as error:
        raise InputError(f"its ${reader.current} section is damaged ({error}); {_RESAVE}") from None


def _split(data: bytes) -> dict[str, bytes]:
    bodies, at, heading = {}, 0, re.compile(rb"\$(\w+)[ \t]*\r?\n")
    while match := heading.search(data, at):
        name, closing = match[1].decode(), b"$End" + match[1]
        end = data.find(closing, match.end())
        if end < 0:
            raise InputError(f"its ${name} section has no $End{name}: the file is cut short")
        if name in bodies and name in ("Nodes", "Elements"):
            raise InputError(f"it has two ${name} sections; {_RESAVE}")
        bodies[name], at = data[match.end() : end], end + len(closing)
    return bodies


def _node_count(kind: int) -> int:
    if kind not in _TYPES:
        raise InputError(f"it has elements of Gmsh type {kind}; save it with order 1")
    return _TYPES[kind][2]


def _decode(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", errors="replace")
