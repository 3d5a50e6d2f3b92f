"""A network of lines as whole streams, each listed after the one that it flows into."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from dgflow.arrays import Floats, Ints, Mask
from dgflow.terrain.courses.linework import Stretch, stations

End: TypeAlias = Literal["free", "river", "outlet"]  # what an end must lie on
_Chain: TypeAlias = list[Stretch]  # end to end


class Stroke(NamedTuple):
    xy: Floats  # (points, 2)
    station: Floats  # the length that counts, up to each point
    line: Ints  # that each point lies on
    start: End
    stop: End

    def part(self, points: slice | Ints) -> "Stroke":
        return self._replace(
            xy=self.xy[points], station=self.station[points], line=self.line[points]
        )

    def reversed(self) -> "Stroke":
        station = self.station[-1] - self.station[::-1]
        return Stroke(self.xy[::-1], station, self.line[::-1], self.stop, self.start)


def strokes_of(stretches: list[Stretch], roots: list[int], mouths: Mask) -> Iterator[Stroke]:
    """Toward the root of each network. The longest stream goes on through each junction.

    Ends that may be `mouths` count as no stream's source. What closes a loop comes last, with
    both ends on a river.
    """
    leaving = _chains(stretches, set(roots))
    for root in roots:
        children, order, closing = _tree(leaving, root)
        longest: dict[int, float] = {}
        for junction in reversed(order):
            lengths = [_length(chain) + longest[_far(chain)] for chain in children[junction]]
            ranked = np.argsort(lengths, kind="stable")[::-1]
            children[junction] = [children[junction][index] for index in ranked]
            longest[junction] = max(lengths, default=-np.inf if mouths[junction] else 0.0)
        waiting = list(children[root])
        for index, chain in enumerate(waiting):  # which grows meanwhile
            stream = list(chain)
            while above := children[_far(stream)]:
                stream += above[0]
                waiting += above[1:]
            yield _stroke(stream, "river" if index else "free", "free").reversed()
        for index, chain in enumerate(closing):
            stroke = _stroke(chain, "river" if waiting or index else "free", "river")
            if chain[0].ends[0] != _far(chain):
                yield stroke
                continue
            # A ring goes in halves, parted at its farthest point, or it would be cut short.
            far = int(np.hypot(*(stroke.xy - stroke.xy[0]).T).argmax())
            yield stroke.part(slice(far + 1))._replace(stop="free").reversed()
            yield stroke.part(slice(far, None))._replace(start="river")


def _chains(stretches: list[Stretch], roots: set[int]) -> dict[int, list[tuple[int, _Chain]]]:
    """The chains that leave each root, end or fork, with a number that both directions share."""
    at: dict[int, list[tuple[int, Stretch]]] = defaultdict(list)
    for number, stretch in enumerate(stretches):
        at[stretch.ends[0]].append((number, stretch))
        at[stretch.ends[1]].append((number, stretch.reversed()))
    stops = {junction for junction in at if len(at[junction]) != 2} | roots
    leaving: dict[int, list[tuple[int, _Chain]]] = defaultdict(list)
    for junction in stops:
        for first, stretch in at[junction]:
            chain, last = [stretch], first
            while _far(chain) not in stops:
                last, stretch = next(pair for pair in at[_far(chain)] if pair[0] != last)
                chain.append(stretch)
            leaving[junction].append((min(first, last), chain))
    return leaving


def _tree(
    leaving: dict[int, list[tuple[int, _Chain]]], root: int
) -> tuple[dict[int, list[_Chain]], list[int], list[_Chain]]:
    """The shortest ways from the root, the junctions as they are met, and the chains left over."""
    children: dict[int, list[_Chain]] = {}
    closing, seen = [], set()
    heap: list[tuple[float, int, _Chain]] = [(0.0, -1, [])]
    while heap:
        distance, _, chain = heapq.heappop(heap)
        if (junction := _far(chain) if chain else root) in children:
            closing.append(chain)
            continue
        children[junction] = []
        if chain:
            children[chain[0].ends[0]].append(chain)
        for number, onward in leaving[junction]:
            if number not in seen:
                seen.add(number)
                heapq.heappush(heap, (distance + _length(onward), number, onward))
    return children, list(children), closing


def _far(chain: _Chain) -> int:
    return chain[-1].ends[1]


def _length(chain: _Chain) -> float:
    return sum(stretch.span for stretch in chain if stretch.counted)


def _stroke(chain: _Chain, start: End, stop: End) -> Stroke:
    steps = [np.diff(stations(one.xy), prepend=0.0) * one.counted for one in chain]
    line = np.repeat([one.line for one in chain], [len(one.xy) for one in chain])
    xy = np.concatenate([one.xy for one in chain])
    return Stroke(xy, np.cumsum(np.concatenate(steps)), line, start, stop)
