"""The 2DM format of SMS, which TUFLOW, BASEMENT, SRH-2D and QGIS write too."""

import re
from itertools import pairwise

import numpy as np

from dgflow.arrays import Ints
from dgflow.errors import InputError
from dgflow.readers.meshes.elements import RawMesh

# Of each card: the dimension, the number of nodes, and which of those are corners.
_CARDS = {
    "E2L": (1, 2, [0, 1]),
    "E3L": (1, 3, [0, 2]),
    "E3T": (2, 3, [0, 1, 2]),
    "E6T": (2, 6, [0, 2, 4]),
    "E4Q": (2, 4, [0, 1, 2, 3]),
    "E8Q": (2, 8, [0, 2, 4, 6]),
    "E9Q": (2, 9, [0, 2, 4, 6]),
}
_MATERIAL = re.compile(r'^MAT\s+(\d+)\s+"(.+)"', re.M)


def parse_2dm(text: str) -> RawMesh:
    """Groups are `material:N` and `nodestring:N`, and their names where the file has those."""
    nodes: list[tuple[int, float, float, float]] = []
    cards: dict[str, list[list[int]]] = {}
    strings: list[tuple[list[int], str]] = []  # the nodes of each, and what follows them
    string: list[int] = []
    for number, line in enumerate(text.split("\n"), 1):
        card, *words = line.partition("#")[0].split() or [""]
        try:
            if (card := card.upper()) == "ND":
                nodes.append((int(words[0]), float(words[1]), float(words[2]), float(words[3])))
            elif card in _CARDS:
                count = _CARDS[card][1]
                material = int(float(words[count + 1])) if len(words) > count + 1 else -1
                cards.setdefault(card, []).append([*map(int, words[:count]), int(words[count])])
                cards[card][-1].append(material)
            elif card == "NS":
                for at, word in enumerate(words):
                    string.append(abs(int(word)))
                    if int(word) < 0:  # marks the last node
                        strings.append((string, " ".join(words[at + 1 :]).strip('"')))
                        string = []
                        break
        except (ValueError, IndexError, OverflowError):
            raise InputError(
                f"line {number}: {line.strip()[:60]!r} is no whole {card} card"
            ) from None
    if string:
        raise InputError("its last nodestring does not end in a negative number")
    if not nodes or not any(_CARDS[card][0] == 2 for card in cards):
        raise InputError("it holds no nodes (ND), or no triangles or quadrangles (E3T, E4Q)")
    try:
        return _mesh(nodes, cards, strings, dict(_MATERIAL.findall(text)))
    except OverflowError:
        raise InputError("the number of a node or an element is too large") from None


def _mesh(
    nodes: list[tuple[int, float, float, float]],
    cards: dict[str, list[list[int]]],
    strings: list[tuple[list[int], str]],
    names: dict[str, str],
) -> RawMesh:
    mesh = RawMesh.numbered(
        np.array([node[0] for node in nodes], np.int64), np.array([node[1:] for node in nodes])
    )
    middles = []
    for card, rows in cards.items():
        (dimension, count, corners), table = _CARDS[card], np.array(rows, np.int64)
        groups: dict[str, Ints] = {}
        for material in np.unique(table[table[:, -1] >= 0, -1]).tolist():
            for name in filter(None, (f"material:{material}", names.get(str(material)))):
                groups[name] = np.flatnonzero(table[:, -1] == material)
        mesh.elements[dimension].add(mesh.index(table[:, 1:][:, corners]), table[:, 0], groups)
        mesh.curved |= count > len(corners)
        middles.append(np.delete(table[:, 1:-1], corners, axis=1).ravel())
    for number, (string, name) in enumerate(strings, 1):
        kept = np.array(string, np.int64)[~np.isin(string, np.concatenate(middles))]
        if len(sides := np.array(list(pairwise(kept)))):
            titles = [f"nodestring:{name if name.isdigit() else number}"]
            titles += [name] if name and not name.isdigit() else []
            groups = dict.fromkeys(titles, np.arange(len(sides)))
            mesh.elements[1].add(mesh.index(sides), np.full(len(sides), number), groups)
    return mesh
