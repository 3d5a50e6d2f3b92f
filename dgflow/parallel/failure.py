"""Ends every rank after an error that the others cannot know of."""

import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from dgflow.errors import InputError, SolverError
from dgflow.parallel.communicator import Communicator
from dgflow.signals import Interrupted

_TURN = 1.0  # s for a launcher to end the job


@contextmanager
def ending_all(comm: Communicator) -> Iterator[None]:
    """Lets through the errors that all ranks raise together, and aborts on any other."""
    try:
        yield
    except (InputError, SolverError, OSError, Interrupted):
        raise
    except BaseException as error:
        if comm.size > 1:
            # Ranks take turns, so that if many have failed only the first is heard.
            time.sleep(_TURN * comm.rank.bit_length())
            stopped = isinstance(error, KeyboardInterrupt)
            if not stopped and not isinstance(error, MemoryError):
                traceback.print_exception(error)
            reason = "interrupted" if stopped else f"{type(error).__name__}: {error}"
            print(f"dgflow: rank {comm.rank}: {reason}", file=sys.stderr, flush=True)
            comm.abort(130 if stopped else 1)
        raise
