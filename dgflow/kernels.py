"""Compiles all kernels, or loads them from the cache, before the time loop starts."""

from collections.abc import Callable

import dgflow.model  # noqa: F401  (defines every kernel)
from dgflow.compiled.jit import KERNELS
from dgflow.parallel.communicator import Communicator


def load(comm: Communicator, announce: Callable[[], None] = lambda: None) -> None:
    """One rank goes first, so that the others find its work in the cache."""
    for turn in (True, False):
        with comm.together():
            if (comm.rank == 0) == turn:
                if turn and any(kernel.is_cold for kernel in KERNELS):
                    announce()
                for kernel in KERNELS:
                    kernel.load()
