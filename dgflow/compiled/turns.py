"""Lets threads wait for each other on their cores, where falling asleep would take longer.

A thread that finds Python's lock taken sleeps, and is woken tens of microseconds later: longer than
the other needs to reach its next kernel. So a kernel that ends first watches a flag, which says
that some thread is between kernels. The flag is only a hint, and Python's lock still decides.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from dgflow.arrays import I1

# That flag, and how often it is looked at before sleeping. With no looks, it costs nothing.
TAKEN, LOOKS = range(2)
TURN = np.zeros(2, np.int64)
_SYMBOL, _INT = "dgflow_turn", ir.IntType(64)
binding.add_symbol(_SYMBOL, TURN.ctypes.data)


def _entry(builder: Any, index: int) -> Any:
    module = builder.module
    turn = module.globals.get(_SYMBOL) or ir.GlobalVariable(module, ir.ArrayType(_INT, 2), _SYMBOL)
    return cgutils.gep_inbounds(builder, turn, 0, index)


def _watch(builder: Any, place: Any, test: str, value: Any, looks: Any) -> None:
    with cgutils.for_range(builder, looks) as loop:
        found = builder.load_atomic(place, "monotonic", 8)
        with builder.if_then(builder.icmp_signed(test, found, value)):
            loop.do_break()


def give_up_turn(builder: Any) -> None:
    """The code for a kernel's start, once it has released Python's lock."""
    builder.store_atomic(_INT(0), _entry(builder, TAKEN), "monotonic", 8)


def await_turn(builder: Any) -> None:
    """And for its end, before it asks for that lock."""
    looks = builder.load_atomic(_entry(builder, LOOKS), "monotonic", 8)
    _watch(builder, _entry(builder, TAKEN), "==", _INT(0), looks)
    builder.store_atomic(_INT(1), _entry(builder, TAKEN), "monotonic", 8)


def _watch_count(context: Any, counter: Any, least: Any, looks: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = context.make_array(counter)(context, builder, values[0]).data
        _watch(builder, place, ">=", *values[1:])
        return context.get_dummy_value()

    return types.none(counter, types.int64, types.int64), code


if TYPE_CHECKING:

    def watch_count(counter: I1, least: int, looks: int) -> None:
        """In a kernel: returns once another thread has raised it so far, or after so many looks."""

else:
    watch_count = intrinsic(_watch_count)
