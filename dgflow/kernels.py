"""Compiles all kernels, or loads them from the cache, before the time loop starts."""

from collections.abc import Callable

import dgflow.model  # noqa: F401  (defines every kernel)
from dgflow.compiled.jit import KERNELS, cache_is_cold, signature
from dgflow.parallel.communicator import Communicator


def load(comm: Communicator, announce: Callable[[], None] = lambda: None) -> None:
    """One rank goes first, so that the others find its work in the cache."""
    for turn in (True, False):
        with comm.together():
            if (comm.rank == 0) == turn:
                waiting = [kernel for kernel in KERNELS if not kernel.signatures]
                if turn and any(map(cache_is_cold, waiting)):
                    announce()
                for kernel in waiting:
                    kernel.compile(signature(kernel))
                    kernel.disable_compile()
