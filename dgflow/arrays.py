"""Names for the array types in annotations, and a few small array tools."""

import itertools
import math
from typing import Annotated, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

# Contiguous arrays of a given rank. Kernels are compiled for exactly these.
F1: TypeAlias = Annotated[Floats, "float64", 1]
F2: TypeAlias = Annotated[Floats, "float64", 2]
F3: TypeAlias = Annotated[Floats, "float64", 3]
F4: TypeAlias = Annotated[Floats, "float64", 4]
S2: TypeAlias = Annotated[Singles, "float32", 2]
S3: TypeAlias = Annotated[Singles, "float32", 3]
I1: TypeAlias = Annotated[Ints, "int64", 1]
I2: TypeAlias = Annotated[Ints, "int64", 2]


_ALLOCATIONS = itertools.count()
CACHE_LINE = 8  # numbers
_STAGGER = 23 * CACHE_LINE


def aligned(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that no vector load straddles two.

    Each array starts elsewhere in its page, or all would compete for the same sets of the cache.
    """
    size = math.prod(shape)
    block = np.zeros(size + 512)
    start = (next(_ALLOCATIONS) * 8 * _STAGGER - block.ctypes.data) % 4096 // 8
    return block[start : start + size].reshape(shape)


class Loan:
    """Work arrays in memory that its owner leaves idle for a time, as far as that lasts."""

    def __init__(self, memory: Floats) -> None:
        self._memory, self._used = memory.reshape(-1), 0

    def take(self, *shape: int) -> Floats:
        start, size = self._used, math.prod(shape)
        if start + size > len(self._memory):
            return aligned(*shape)
        self._used += size + -size % CACHE_LINE + _STAGGER
        return self._memory[start : start + size].reshape(shape)

    def wipe(self) -> None:
        """Whenever the owner has had it back."""
        self._memory[: self._used] = 0.0


def starts(counts: Ints) -> Ints:
    """Where each of these runs begins when they are laid end to end, and where the last ends."""
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def summed(index: Ints, values: Floats, size: int) -> Floats:
    """The sum of the values that share each index."""
    return np.bincount(index, values, size).astype(np.float64)
