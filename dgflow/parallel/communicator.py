"""Collective operations for one rank, and for MPI ranks."""

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

import numpy as np

from dgflow.arrays import Floats
from dgflow.errors import InputError

T = TypeVar("T")

_SIZE_VARIABLES = (
    "OMPI_COMM_WORLD_SIZE",
    "PMI_SIZE",
    "MV2_COMM_WORLD_SIZE",
    "SLURM_STEP_NUM_TASKS",
)
_RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "SLURM_PROCID")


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
        self._mpi, self._world = mpi, mpi.COMM_WORLD
        self.rank, self.size = self._world.rank, self._world.size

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


def _from_launcher(names: Sequence[str], default: int) -> int:
    return next((int(os.environ[n]) for n in names if os.environ.get(n, "").isdigit()), default)


def launcher_rank() -> int:
    """This process's rank according to its launcher, known even if MPI cannot start."""
    return _from_launcher(_RANK_VARIABLES, 0)


def launched_ranks() -> int:
    return _from_launcher(_SIZE_VARIABLES, 1)


def world() -> Communicator:
    """All the ranks that `mpiexec` started, or this process alone, which needs no MPI."""
    launched = launched_ranks()
    if launched == 1 and "PMIX_RANK" not in os.environ:
        return Communicator()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            "started by an MPI launcher, but mpi4py cannot load an MPI library: "
            "install the extra `all`, and the extra `mpich` or your cluster's MPI"
        ) from error
    if MPI.COMM_WORLD.size < max(launched, launcher_rank() + 1):
        raise InputError(
            "the launcher started several processes, but each believes that it is alone: "
            "use the mpiexec of the MPI library that mpi4py loads"
        )
    return MpiCommunicator(MPI) if MPI.COMM_WORLD.size > 1 else Communicator()
