"""What a vector file holds, whatever its format."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from dgflow.arrays import Floats
from dgflow.readers.quoting import show

Kind: TypeAlias = Literal["point", "line", "polygon", "null"]
Outline: TypeAlias = tuple[Kind, Floats, int]  # with a polygon's outer ring, and its count of holes
NAMING = re.compile(r"name|nom|nombre|.*_name|name_?\w{1,2}", re.I)  # such as GNIS_Name


class Part(NamedTuple):
    kind: Kind
    xy: Floats  # (points, 2)
    name: str
    holes: int = 0

    @property
    def closed(self) -> bool:
        return len(self.xy) > 3 and bool((self.xy[0] == self.xy[-1]).all())


class Layer(NamedTuple):
    name: str
    crs: str | None  # well-known text
    parts: list[Part]


def label(index: int, attributes: Mapping[str, object]) -> str:
    """A feature in messages."""
    for key in sorted(filter(NAMING.fullmatch, attributes), key=len):
        if isinstance(name := attributes[key], str) and name.strip():
            return f"feature {index + 1} ({show(name.strip())})"
    return f"feature {index + 1}"


def parts_of(name: str, outlines: Iterable[Outline]) -> Iterator[Part]:
    """Of one feature. What has no extent is null."""
    found = list(outlines) or [("null", np.empty((0, 2)), 0)]
    for number, (kind, xy, holes) in enumerate(found, 1):
        if kind == "polygon":
            xy = np.vstack([xy, xy[:1]])
        xy = xy[(np.diff(xy, axis=0, prepend=np.nan) != 0).any(axis=1)]
        if len(xy) < {"line": 2, "polygon": 4}.get(kind, 0):
            kind = "null"
        yield Part(kind, xy, f"{name}, part {number}" if len(found) > 1 else name, holes)
