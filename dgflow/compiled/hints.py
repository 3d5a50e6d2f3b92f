"""Things that a kernel can tell the compiler, to spare it most of the index arithmetic."""

from typing import TYPE_CHECKING, Any, TypeVar

from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

A = TypeVar("A")


def invariant(builder: Any, load: Any) -> Any:
    load.set_metadata("invariant.load", builder.module.add_metadata([]))
    return load


def address(context: Any, builder: Any, array: Any, value: Any, index: list[Any]) -> Any:
    """Of an entry of a contiguous array, in fewer instructions to compile than numba's way."""
    if array.layout != "C" or len(index) != array.ndim:
        raise TypeError(f"{len(index)} indices do not give an entry of a contiguous {array}")
    field = context.data_model_manager[array].get_field_position
    shape = [builder.extract_value(value, [field("shape"), axis]) for axis in range(array.ndim)]
    data = builder.extract_value(value, field("data"))
    return cgutils.get_item_pointer2(context, builder, data, shape, None, "C", index)


def _shaped(context: Any, array: Any, trailing: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        view, shape = values[0], context.data_model_manager[array].get_field_position("shape")
        for axis, length in enumerate(cgutils.unpack_tuple(builder, values[1]), 1):
            view = builder.insert_value(view, length, [shape, axis])
        return view

    return (array(array, trailing), code) if len(trailing) == array.ndim - 1 else None


def _item(context: Any, array: Any, at: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        index = cgutils.unpack_tuple(builder, values[1]) if array.ndim > 1 else [values[1]]
        return invariant(builder, builder.load(address(context, builder, array, values[0], index)))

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
