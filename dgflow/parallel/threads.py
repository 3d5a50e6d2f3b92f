"""Runs one function on several threads, as `mpiexec` would on several processes."""

import threading
from collections.abc import Callable
from typing import TypeVar

from dgflow.parallel.communicator import Communicator, ThreadCommunicator

T = TypeVar("T")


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

    first, *others = ThreadCommunicator.team(count)
    threads = [threading.Thread(target=attempt, args=(comm,)) for comm in others]
    for thread in threads:
        thread.start()
    attempt(first)
    for thread in threads:
        thread.join()
    if failures:
        raise failures[0]
    return [results[rank] for rank in range(count)]
