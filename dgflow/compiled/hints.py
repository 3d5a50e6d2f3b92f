"""Things that a kernel can tell the compiler, to spare it most of the index arithmetic."""

from typing import TYPE_CHECKING, Any, TypeVar

from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

A = TypeVar("A")


def invariant(builder: Any, load: Any) -> Any:
    load.set_metadata("invariant.load", builder.module.add_metadata([]))
    return load


def _shaped(context: Any, array: Any, trailing: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        view = context.make_array(array)(context, builder, values[0])
        first = builder.extract_value(view.shape, 0)
        view.shape = cgutils.pack_array(builder, [first, *cgutils.unpack_tuple(builder, values[1])])
        return view._getvalue()

    return array(array, trailing), code


def _item(context: Any, array: Any, at: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        view = context.make_array(array)(context, builder, values[0])
        index = cgutils.unpack_tuple(builder, values[1]) if array.ndim > 1 else [values[1]]
        return invariant(
            builder, builder.load(cgutils.get_item_pointer(context, builder, array, view, index))
        )

    return array.dtype(array, at), code


def _opaque(context: Any, value: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = values[0].type
        return builder.asm(ir.FunctionType(kind, [kind]), "", "=r,0", values, side_effect=False)

    return value(value), code


if TYPE_CHECKING:

    def opaque(value: int) -> int:
        """Hides a counter, so that a loop of two turns does not set up a pointer for each array."""

    def shaped(array: A, trailing: tuple[int, ...]) -> A:
        """The same array, known to have these axes after its first: arrays then share offsets."""

    def item(array: Any, at: int | tuple[int, ...]) -> Any:
        """An entry, at no negative index, of an array that the kernel never writes."""

else:
    opaque, shaped, item = intrinsic(_opaque), intrinsic(_shaped), intrinsic(_item)
