"""Collective operations for one rank, and for MPI ranks."""

import math
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from dgflow.arrays import Floats
from dgflow.errors import InputError
from dgflow.parallel import launcher
from dgflow.parallel.launcher import launched_ranks

T = TypeVar("T")


class Message(NamedTuple):
    """What goes to one neighbouring rank, and where its answer belongs."""

    rank: int
    outgoing: Floats
    incoming: Floats


class Communicator:
    """A single rank. Subclasses join several."""

    rank = 0
    size = 1

    def allgather(self, value: T) -> list[T]:
        return [value]

    def alltoall(self, values: Sequence[T]) -> list[T]:
        """Hands `values[r]` to rank r; returns what each rank handed to this one."""
        return [row[self.rank] for row in self.allgather(values)]

    def stack(self, values: Floats) -> Floats:
        """Every rank's few numbers, a row a rank."""
        return np.array(self.allgather(values.copy()))

    def join(self, values: Floats) -> Floats:
        """Every rank's rows, end to end."""
        return values if self.size == 1 else np.concatenate(self.allgather(values.copy()))

    def swap(self, messages: Sequence[Message]) -> None:
        """Exchanges halos, in order. Every rank calls this, with or without messages."""

    def abort(self, status: int = 1) -> None:
        """Ends the other ranks after an error that they cannot know of."""

    def spare_channel(self) -> Callable[[], None] | None:
        """Collective. A thread that calls the result may communicate while the first one does."""
        return (lambda: None) if self.size == 1 else None

    def sum(self, values: Floats) -> Floats:
        """Summed in rank order, so that every rank gets the same bits."""
        return values if self.size == 1 else np.asarray(self.stack(values).sum(axis=0))

    def max(self, values: Floats) -> Floats:
        return values if self.size == 1 else np.asarray(self.stack(values).max(axis=0))

    def any(self, flag: bool) -> bool:
        return flag if self.size == 1 else bool(self.max(np.array([float(flag)]))[0])

    def bcast(self, value: T) -> T:
        """Rank 0's value."""
        return self.allgather(value)[0]

    def barrier(self) -> None:
        self.allgather(None)

    @contextmanager
    def together(self) -> Iterator[None]:
        """Raises on all ranks what any raised in the block, which must not communicate."""
        try:
            yield
        except Exception as error:
            first = next(e for e in self.allgather(error) if e is not None)
            if self.size == 1:
                raise
            raise first from error
        for failure in self.allgather(None):
            if failure is not None:
                raise failure


class MpiCommunicator(Communicator):
    def __init__(self, mpi: Any) -> None:
        self._mpi, self._thread = mpi, threading.local()
        self.rank, self.size = self._world.rank, self._world.size

    @property
    def _world(self) -> Any:
        return getattr(self._thread, "channel", self._mpi.COMM_WORLD)

    def spare_channel(self) -> Callable[[], None] | None:
        if self._mpi.Query_thread() < self._mpi.THREAD_MULTIPLE:
            return None
        return partial(setattr, self._thread, "channel", _spare(self._mpi))

    def allgather(self, value: T) -> list[T]:
        return list(self._world.allgather(value))

    def alltoall(self, values: Sequence[T]) -> list[T]:
        return list(self._world.alltoall(values))

    def stack(self, values: Floats) -> Floats:
        rows = np.empty((self.size, *values.shape))
        self._world.Allgather(np.ascontiguousarray(values), rows)
        return rows

    def join(self, values: Floats) -> Floats:
        rows = self.stack(np.array([float(len(values))]))[:, 0].astype(np.int64)
        whole = np.empty((rows.sum(), *values.shape[1:]))
        sizes = rows * math.prod(values.shape[1:])
        self._world.Allgatherv(np.ascontiguousarray(values, float), (whole, sizes))
        return whole

    def swap(self, messages: Sequence[Message]) -> None:
        requests = [self._world.Irecv(m.incoming, m.rank) for m in messages]
        requests += [self._world.Isend(m.outgoing, m.rank) for m in messages]
        self._mpi.Request.Waitall(requests)

    def abort(self, status: int = 1) -> None:
        self._world.Abort(status)
        os._exit(status)  # MPICH may return from Abort


@cache
def _spare(mpi: Any) -> Any:
    return mpi.COMM_WORLD.Dup()


_joined: list[Communicator] = []  # the ranks, once this process has met them


def speaks() -> bool:
    """False where the first rank says this one's errors for it."""
    return not _joined or _joined[0].rank == 0


def world() -> Communicator:
    """All the ranks that `mpiexec` started, or this process alone, which needs no MPI."""
    if not launcher.may_have_company():
        return Communicator()
    mpi = _started_mpi()
    if mpi.COMM_WORLD.size < max(launched_ranks(), launcher.launcher_rank() + 1):
        raise _unjoined(
            "each believes that it is alone",
            "use the mpiexec, or the `srun --mpi=`, of the MPI library that mpi4py loads",
        )
    _joined[:] = [MpiCommunicator(mpi) if mpi.COMM_WORLD.size > 1 else Communicator()]
    return _joined[0]


def _started_mpi() -> Any:
    # A library that cannot start aborts, so one that may be such is first asked who it is.
    wheel = _mpich_wheel() if launcher.speaks_only_pmix() else None
    try:
        import mpi4py

        if wheel and "mpi4py.MPI" not in sys.modules:
            mpi4py.rc(initialize=False, finalize=True)
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise _unjoined(
            "mpi4py cannot load an MPI library",
            "install the extra `all`, and the extra `mpich` or your cluster's MPI",
        ) from error
    if wheel and not MPI.Is_initialized():
        vendor, release = MPI.get_vendor()
        if vendor == "MPICH" and wheel.startswith(".".join(map(str, release))):
            raise _unjoined(
                "the extra `mpich` cannot join them by PMIx",
                "use its own mpiexec or `srun --mpi=pmi2`, or `pip uninstall mpich`",
            )
        MPI.Init_thread()
    return MPI


def _mpich_wheel() -> str | None:
    """Its version, if it is installed."""
    from importlib.metadata import distributions

    return next((wheel.version for wheel in distributions(name="mpich")), None)


def _unjoined(cause: str, cure: str) -> InputError:
    return InputError(
        f"a launcher started this process as one of several, but {cause}: {cure}. "
        f"If each is a run of its own, set {launcher.ALONE}=1"
    )
