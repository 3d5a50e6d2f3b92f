"""Runs one function on several threads, as `mpiexec` would on several processes."""

import itertools
import threading
from collections.abc import Callable, Sequence
from queue import SimpleQueue
from typing import Any, TypeVar

import numpy as np

from dgflow.arrays import I1
from dgflow.compiled.jit import kernel
from dgflow.compiled.turns import LOOKS, TAKEN, TURN, watch_count
from dgflow.parallel.communicator import Communicator, Message

T = TypeVar("T")

_LOOKS = 2_000_000  # for which a thread waits awake: about a millisecond
# That is in vain where the awaited thread has no core of its own. If over a quarter of so many
# waits are, the threads sleep through the next so many.
_TRIAL, _REST = 40, 1000


class _Team:
    def __init__(self, size: int) -> None:
        self.boards: list[list[Any]] = [[None] * size, [None] * size]
        self.bells: list[SimpleQueue[bool]] = [SimpleQueue() for _ in range(size)]
        self.arrivals = itertools.count(1)
        self.meetings = np.zeros(1, np.int64)  # that all have come to
        self._waits = self._in_vain = 0

    def wait(self, bell: SimpleQueue[bool], meeting: int) -> bool:
        """False if the team has broken up."""
        TURN[LOOKS] = looks = _LOOKS if self._waits >= 0 else 0
        if looks:
            _wait_awake(self.meetings, meeting, looks)
        if bell.empty():
            TURN[TAKEN], self._in_vain = 0, self._in_vain + bool(looks)
        self._waits += 1
        if self._waits >= _TRIAL:
            self._waits, self._in_vain = -_REST if 4 * self._in_vain > _TRIAL else 0, 0
        return bell.get()


@kernel
def _wait_awake(meetings: I1, meeting: int, looks: int) -> None:
    watch_count(meetings, meeting, looks)


class ThreadCommunicator(Communicator):
    """One of several threads, each with its own subdomain. The kernels release the GIL."""

    def __init__(self, rank: int, team: _Team) -> None:
        self.rank, self.size, self._team, self._turn = rank, len(team.bells), team, 0
        self._others = [bell for other, bell in enumerate(team.bells) if other != rank]

    def allgather(self, value: T) -> list[T]:
        # Two boards in turn: a thread can be at most one collective ahead of the slowest.
        self._turn ^= 1
        board = self._team.boards[self._turn]
        board[self.rank] = value
        # The last to arrive wakes the rest; threading.Barrier would take several times as long.
        meeting, waiting = divmod(next(self._team.arrivals), self.size)
        if not waiting:
            for bell in self._others:
                bell.put(True)
            self._team.meetings[0] = meeting
        elif not self._team.wait(self._team.bells[self.rank], meeting + 1):
            raise threading.BrokenBarrierError
        return list(board)

    def swap(self, messages: Sequence[Message]) -> None:
        posts: dict[int, list[Any]] = {}
        for message in messages:
            posts.setdefault(message.rank, []).append(message.outgoing)
        posted = self.allgather(posts)
        for message in messages:
            message.incoming[...] = posted[message.rank][self.rank].pop(0)

    def abort(self, status: int = 1) -> None:
        for bell in self._others:
            bell.put(False)


def on_threads(count: int, work: Callable[[Communicator], T]) -> list[T]:
    """The result of each rank. Rank 0 is the calling thread, so it receives signals."""
    results: dict[int, T] = {}
    failures: list[BaseException] = []

    def attempt(comm: Communicator) -> None:
        try:
            results[comm.rank] = work(comm)
        except BaseException as error:
            failures.append(error)
            comm.abort()

    team = _Team(count)
    first, *others = (ThreadCommunicator(rank, team) for rank in range(count))
    threads = [threading.Thread(target=attempt, args=(comm,)) for comm in others]
    for thread in threads:
        thread.start()
    attempt(first)
    for thread in threads:
        thread.join()
    TURN[LOOKS] = 0
    if failures:
        raise failures[0]
    return [results[rank] for rank in range(count)]
