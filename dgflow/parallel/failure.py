"""Ends every rank after an error that the others cannot know of."""

import os
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from dgflow.errors import InputError, SolverError
from dgflow.parallel.communicator import Communicator

_EXPECTED = (InputError, SolverError, OSError, MemoryError, KeyboardInterrupt)
_PATIENCE = 5.0  # s for the other ranks to raise too
_TURN = 1.0  # s for a launcher to end the job


@contextmanager
def ending_all(world: Communicator) -> Iterator[None]:
    """Collective. Lets through an error that every rank raises, and aborts on any other."""
    if world.size == 1:
        yield
        return
    meeting = _meeting_place()
    try:
        yield
    except BaseException as error:
        expected = isinstance(error, _EXPECTED)
        if expected and _all_arrive(meeting):
            raise
        # Ranks take turns, so that if many have failed only the first is heard.
        time.sleep(_TURN * world.rank.bit_length())
        if not expected:
            traceback.print_exception(error)
        reason = str(error) or type(error).__name__
        print(f"dgflow: rank {world.rank}: {reason}", file=sys.stderr, flush=True)
        time.sleep(0.1 * _TURN)  # a launcher drops what it has not yet passed on
        world.abort(status := 2 if isinstance(error, InputError) else 1)
        os._exit(status)  # some libraries return from an abort


@cache
def _meeting_place() -> Any:
    """A communicator of its own, since ranks that know of no error are busy on the world's."""
    from mpi4py import MPI

    return MPI.COMM_WORLD.Dup()


def _all_arrive(meeting: Any) -> bool:
    request, deadline = meeting.Ibarrier(), time.monotonic() + _PATIENCE
    while not request.Test():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.001)
    return True
