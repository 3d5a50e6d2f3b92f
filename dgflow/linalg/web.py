"""Gaussian elimination on a web of flows, one strongly connected part after another.

Each step only adds flows to flows, so no digits are lost (Grassmann, Taksar and Heyman 1985).
"""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import F1, F2, I1, I2
from dgflow.compiled.jit import inline, kernel

_ROOM = 60  # entries a node, for the fill

# Columns of Web.nodes. A node's entries are COUNT from START on, with space for SPACE. PLACE is
# where a neighbour of the node in hand lies among that one's entries. The search for each node's
# PART needs the rest: when it was SEEN, the EARLIEST that it reaches, its NEXT link, its PARENT.
START, COUNT, SPACE, PLACE, PART, SEEN, EARLIEST, NEXT, PARENT = range(9)
# Columns of Web.shares, for a node's neighbour: of the node's right-hand side, what it is sent;
# and of its value, what the node feels.
SENT, FELT = range(2)
DONE, ENTRIES, PARTS = range(3)  # of Web.counts


class Flows(NamedTuple):
    """The system: a node's value drives flows to a sink and to neighbours, which list it too."""

    sink: F1  # (own,)
    first: I1  # (own + 1,) into the next two
    neighbour: I1  # may be a ghost, if the node is kept
    flow: F1
    ring: I1  # (own,) -1, or the next of the nodes that are kept; those are not eliminated


class Web(NamedTuple):
    """The system as it shrinks, and the factors that it leaves."""

    nodes: I2  # (nodes, 9)
    neighbour: I1  # (room,)
    flow: F1  # (room,)
    counts: I1  # the nodes eliminated, the room used, and the parts
    members: I1  # (own,) part by part, the furthest downstream first
    bounds: I1  # (own + 1,) of the parts, among the members and in the order
    order: I1  # (own,) as eliminated
    pivot: F1  # (own,) in that order, inverted
    first: I1  # (own + 1,) into the next two
    other: I1
    shares: F2


def empty_web(nodes: int, worth: int) -> Web:
    """With room for so many nodes' fill. Pages that are never written cost no memory."""
    room = _ROOM * worth
    return Web(
        np.zeros((nodes, 9), np.int64),
        np.zeros(room, np.int64),
        np.zeros(room),
        np.zeros(3, np.int64),
        np.zeros(nodes, np.int64),
        np.zeros(nodes + 1, np.int64),
        np.zeros(nodes, np.int64),
        np.zeros(nodes),
        np.zeros(nodes + 1, np.int64),
        np.zeros(room, np.int64),
        np.zeros((room, 2)),
    )


@inline
def _find_parts(flows: Flows, web: Web, roots: I1) -> None:
    """Tarjan's (1972) search. The ring makes one part of the kept nodes; ghosts belong to it."""
    nodes, own, stack = web.nodes, len(flows.sink), web.order
    for node in range(own):
        nodes[node, SEEN], nodes[node, PART], nodes[node, NEXT] = 0, -1, flows.first[node]
    seen = waiting = placed = parts = 0
    for turn in range(own - 1, -1, -1):
        node = -1 if nodes[roots[turn], SEEN] else roots[turn]
        nodes[roots[turn], PARENT] = -1
        while node >= 0:
            if not nodes[node, SEEN]:
                seen, stack[waiting], waiting = seen + 1, node, waiting + 1
                nodes[node, SEEN] = nodes[node, EARLIEST] = seen
            child, stop = -1, flows.first[node + 1]
            for entry in range(nodes[node, NEXT], stop + 1):
                other = flows.ring[node] if entry == stop else flows.neighbour[entry]
                if 0 <= other < own and nodes[other, PART] < 0:
                    if entry < stop and flows.flow[entry] == 0.0:
                        continue
                    if not nodes[other, SEEN]:
                        child, nodes[other, PARENT], nodes[node, NEXT] = other, node, entry
                        break
                    nodes[node, EARLIEST] = min(nodes[node, EARLIEST], nodes[other, EARLIEST])
            if child < 0 and nodes[node, EARLIEST] == nodes[node, SEEN]:
                while nodes[node, PART] < 0:
                    waiting -= 1
                    nodes[stack[waiting], PART], web.members[placed] = parts, stack[waiting]
                    placed += 1
                parts += 1
                web.bounds[parts] = placed
            node = child if child >= 0 else nodes[node, PARENT]
    web.counts[PARTS] = parts


@inline
def _enter(flows: Flows, web: Web, node: int) -> None:
    """Takes a node's links within its part into the web. What leaves the part counts as sunk."""
    nodes, own = web.nodes, len(flows.sink)
    nodes[node, START] = size = web.counts[ENTRIES]
    for entry in range(flows.first[node], flows.first[node + 1]):
        other = flows.neighbour[entry]
        if other >= own or nodes[other, PART] == nodes[node, PART]:
            web.neighbour[size], web.flow[size], size = other, flows.flow[entry], size + 1
            flows.flow[entry] = 0.0
        flows.sink[node] += flows.flow[entry]
    nodes[node, COUNT] = nodes[node, SPACE] = size - nodes[node, START]
    web.counts[ENTRIES] = size


@inline
def _make_space(web: Web, node: int, wanted: int) -> bool:
    """Moves a node's entries to the end, if they need more space; false if there is none."""
    nodes, start = web.nodes, web.counts[ENTRIES]
    if wanted > nodes[node, SPACE]:
        if start + 2 * wanted > len(web.flow):
            return False
        for i in range(nodes[node, COUNT]):
            web.neighbour[start + i] = web.neighbour[nodes[node, START] + i]
            web.flow[start + i] = web.flow[nodes[node, START] + i]
        nodes[node, START], nodes[node, SPACE] = start, 2 * wanted
        web.counts[ENTRIES] = start + 2 * wanted
    return True


@inline
def _retire(web: Web, node: int, pivot: float, count: int) -> None:
    done = web.counts[DONE]
    web.order[done], web.pivot[done] = node, pivot
    web.first[done + 1], web.counts[DONE] = web.first[done] + count, done + 1


@inline
def _remove(sink: F1, web: Web, node: int) -> bool:
    """What flowed through a node now flows between its neighbours. False if out of room."""
    nodes, neighbour, flow, base = web.nodes, web.neighbour, web.flow, web.first[web.counts[DONE]]
    start, count, total = nodes[node, START], nodes[node, COUNT], sink[node]
    if base + count > len(web.other):
        return False
    for i in range(count):
        total += flow[start + i]
    pivot = 1.0 / total
    for i in range(count):
        web.other[base + i] = neighbour[start + i]
        web.shares[base + i, SENT] = pivot * flow[start + i]
    for i in range(base, base + count):
        one = web.other[i]
        if not _make_space(web, one, nodes[one, COUNT] + count - 2):
            return False
        first = nodes[one, START]
        last = first + nodes[one, COUNT] - 1
        for entry in range(first, last + 1):
            nodes[neighbour[entry], PLACE] = entry
        at = nodes[node, PLACE]
        inflow, neighbour[at], flow[at] = flow[at], neighbour[last], flow[last]
        nodes[neighbour[at], PLACE], web.shares[i, FELT] = at, pivot * inflow
        sink[one] += pivot * inflow * sink[node]
        for j in range(base, base + count):
            two, at = web.other[j], nodes[web.other[j], PLACE]
            if first <= at < last and neighbour[at] == two:
                flow[at] += inflow * web.shares[j, SENT]
            elif two != one:
                neighbour[last], flow[last], last = two, inflow * web.shares[j, SENT], last + 1
        nodes[one, COUNT] = last - first
    _retire(web, node, pivot, count)
    return True


@kernel
def factor(flows: Flows, web: Web, roots: I1, budget: int) -> bool:
    """False if it takes more operations than the budget. It is quickest if `roots` go downhill.

    `flows` is left with the flows between parts, and the sinks of the kept nodes.
    """
    nodes, members = web.nodes, web.members
    if len(flows.flow) > len(web.flow):
        return False
    _find_parts(flows, web, roots)
    web.counts[DONE] = web.counts[ENTRIES] = 0
    for node in range(len(flows.sink)):
        _enter(flows, web, node)
    for part in range(web.counts[PARTS]):
        first, stop, degree = web.bounds[part], web.bounds[part + 1], 1
        while stop > first:  # those of least degree go first, which makes little fill
            left, least = first, len(nodes)
            for i in range(first, stop):
                node, count = members[i], nodes[members[i], COUNT]
                if flows.ring[node] >= 0:
                    _retire(web, node, 1.0, 0)
                elif count > degree:
                    members[left], left, least = node, left + 1, min(least, count)
                else:
                    budget -= 2 * count * count
                    if budget < 0 or not _remove(flows.sink, web, node):
                        return False
            stop, degree = left, max(least, degree + 1 + degree // 8)
    return True


@kernel
def substitute(flows: Flows, web: Web, x: F1, start: int, stop: int) -> None:
    """Solves in place, from half-step `start` down to `stop`; from twice the parts to 0 in all.

    Between a part's two half-steps, its kept nodes hold their right-hand sides and await values.
    """
    for half in range(start - 1, stop - 1, -1):
        first, last = web.bounds[half >> 1], web.bounds[(half >> 1) + 1] - 1
        if half & 1:
            for turn in range(first, last + 1):
                value = x[web.order[turn]]
                for i in range(web.first[turn], web.first[turn + 1]):
                    x[web.other[i]] += web.shares[i, SENT] * value
            continue
        for turn in range(last, first - 1, -1):
            node = web.order[turn]
            value = x[node] * web.pivot[turn]
            for i in range(web.first[turn], web.first[turn + 1]):
                value += web.shares[i, FELT] * x[web.other[i]]
            x[node] = value
            for entry in range(flows.first[node], flows.first[node + 1]):
                x[flows.neighbour[entry]] += flows.flow[entry] * value
