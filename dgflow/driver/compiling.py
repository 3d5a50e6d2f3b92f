"""Makes kernels ready before a run, and shows how far that is."""

import time
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress

from dgflow.compiled import cache
from dgflow.compiled.jit import Kernel
from dgflow.compiled.workers import Workers
from dgflow.driver.progress import on_terminal, say
from dgflow.errors import InputError
from dgflow.output.folder import locked
from dgflow.parallel.communicator import Communicator
from dgflow.parallel.cores import allowed_cores

_NOTICE = "Compiling for this machine. Only the first run of each kind of case does this."
_NAP = 0.05  # s; a rank that waited in a collective would keep a core from the workers


def load_kernels(kernels: Collection[Kernel], comm: Communicator, quiet: bool = True) -> None:
    """Collective. Reads them from the cache; what is not there one rank compiles for all.

    Ranks on another kind of processor then have their turn.
    """
    while True:
        with comm.together():
            cold = [kernel for kernel in kernels if not kernel.load()]
        if not any(lacking := comm.allgather(bool(cold))):
            return
        leader = lacking.index(True)
        if comm.rank == leader:
            made = _lead(cold, comm, quiet)
        else:
            while comm.any(False):
                time.sleep(_NAP)
            with comm.together():
                made = {}
        made = comm.allgather(made)[leader]
        with comm.together():
            for kernel in cold:
                if kernel.key in made:
                    kernel.adopt(made[kernel.key])


def _lead(cold: list[Kernel], comm: Communicator, quiet: bool) -> dict[str, bytes]:
    """Compiles them, and gives their code by key."""
    made: dict[str, bytes] = {}
    with _bar(cold, quiet) as show:
        with _spare_cores() as cores, Workers(cold, cores) as workers:
            while comm.any(workers.busy):
                time.sleep(_NAP)
                for kernel, code in workers.collect():
                    kernel.adopt(code)
                    made[kernel.key] = code
                    show()
        with comm.together():
            for kernel in cold:
                if own := kernel.compile():
                    made[kernel.key] = own
                show()
    if error := next((kernel.unsaved for kernel in cold if kernel.unsaved), None):
        say(
            f"dgflow: warning: cannot keep compiled code in {cache.folder()} ({error.strerror}), "
            "so every run will compile; set NUMBA_CACHE_DIR to a folder of your own that has room",
            error=True,
        )
    return made


@contextmanager
def _spare_cores() -> Iterator[int]:
    """Of many runs that start at once, as in a calibration, only one takes all the cores."""
    with ExitStack() as held:
        cores = allowed_cores()
        with suppress(OSError):
            cache.folder().mkdir(parents=True, exist_ok=True)
            try:
                held.enter_context(locked(cache.folder()))
            except InputError:
                cores = 1
        yield cores


@contextmanager
def _bar(cold: list[Kernel], quiet: bool) -> Iterator[Callable[[], None]]:
    if not quiet:
        say(_NOTICE)
    if quiet or not on_terminal():
        yield lambda: None
        return
    from rich import progress

    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn()
    bar = progress.Progress("Kernels", *columns, transient=True, refresh_per_second=2)
    task = bar.add_task("", total=len(cold))
    bar.start()
    try:
        yield lambda: bar.update(task, completed=sum(k.compiled is not None for k in cold))
    finally:
        with suppress(OSError):
            bar.stop()
