"""How a bundle of arrays gets from Python into a kernel, and from there into its pieces.

numba would take it apart at every call, into some hundred numbers, and most of its time would go
into compiling that.
"""

from functools import cache, partial
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.datamodel import manager, models, registry
from numba.core.pythonapi import NativeValue, PythonAPI

from dgflow.compiled import turns

_TupleModel: Any = models.TupleModel


def of_piece(context: Any) -> Any:
    """numba's context for a piece or a call of one: a bundle is one value."""
    return context.subtarget(data_model_manager=_models(_Whole))


def of_kernel(context: Any) -> Any:
    """And for a kernel: Python's call lays each bundle out in memory, and passes its address."""
    context = context.subtarget(data_model_manager=_models(_ByAddress))
    context.get_python_api = partial(_Python, context)
    return context


class _Whole(_TupleModel):  # type: ignore[misc]
    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    def from_argument(self, builder: Any, value: Any) -> Any:
        return value


class _ByAddress(_Whole):
    def get_argument_type(self) -> Any:
        return self.get_value_type().as_pointer()

    def from_argument(self, builder: Any, value: Any) -> Any:
        return builder.load(value)


@cache
def _models(special: type) -> Any:
    """Other tuples may be given to numba's own functions, so they are passed in its way."""

    def model(owner: Any, kind: Any) -> Any:
        return (special if _is_bundle(kind) else _TupleModel)(owner, kind)

    own: Any = manager.DataModelManager
    return own({types.NamedTuple: model}).chain(registry.default_manager)


def _is_bundle(kind: Any) -> bool:
    members = kind.types if isinstance(kind, types.NamedTuple) else ()
    return any(isinstance(member, types.Array) for member in members)


class _Python(PythonAPI):
    def save_thread(self) -> Any:
        state = cast(Any, super()).save_thread()
        turns.give_up_turn(self.builder)
        return state

    def restore_thread(self, thread_state: Any) -> None:
        turns.await_turn(self.builder)
        cast(Any, super()).restore_thread(thread_state)

    def to_native_value(self, kind: Any, given: Any) -> Any:
        api: Any = super()
        if not _is_bundle(kind):
            return api.to_native_value(kind, given)
        with self.builder.goto_entry_block():
            place = self.builder.alloca(self.context.get_value_type(kind))
        wrong = _lay_out(self, kind, given, place)
        with cgutils.if_unlikely(self.builder, wrong):
            name = kind.instance_class.__name__
            api.err_set_string("PyExc_TypeError", f"a kernel was given no proper {name}")
        return NativeValue(place, is_error=wrong)


def _lay_out(api: Any, kind: Any, given: Any, place: Any) -> Any:
    """Whether it fails. Like numba, it checks only a tuple's length and an array's size of item."""
    builder = api.builder
    if not _is_bundle(kind):
        native = api.to_native_value(kind, given)
        builder.store(native.value, place)
        return native.is_error
    result, length = cgutils.alloca_once_value(builder, cgutils.true_bit), api.tuple_size(given)
    with cgutils.if_likely(builder, builder.icmp_unsigned("==", length, length.type(len(kind)))):
        wrong = cgutils.false_bit
        for index, member in enumerate(kind):
            at = cgutils.gep_inbounds(builder, place, 0, index)
            if isinstance(member, types.Array):
                numbers = map(cgutils.intp_t, (index, member.dtype.bitwidth // 8))
                arguments = given, builder.bitcast(at, api.voidptr), *numbers
                failed = builder.call(_array_taker(api), arguments)
            else:
                failed = _lay_out(api, member, api.tuple_getitem(given, index), at)
            wrong = builder.or_(wrong, failed)
        builder.store(wrong, result)
    return builder.load(result)


def _array_taker(api: Any) -> Any:
    """One function of (tuple, place, index, size of item) for all arrays; true if it fails."""
    kind = ir.FunctionType(cgutils.bool_t, [api.pyobj, api.voidptr, *[cgutils.intp_t] * 2])
    function = cgutils.get_or_insert_function(api.module, kind, "take_array")
    if function.is_declaration:
        function.linkage = "internal"
        function.attributes.add("noinline")
        builder, context = ir.IRBuilder(function.append_basic_block()), api.context
        given, place, index, size = function.args
        api = context.get_python_api(builder)
        getter = ir.FunctionType(api.pyobj, [api.pyobj, cgutils.intp_t])
        getter = cgutils.get_or_insert_function(api.module, getter, "PyTuple_GetItem")
        refused = api.numba_array_adaptor(builder.call(getter, [given, index]), place)
        with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, refused)):
            builder.ret(cgutils.true_bit)
        # All arrays begin alike.
        start = builder.bitcast(place, context.get_value_type(types.float64[::1]).as_pointer())
        found = context.make_array(types.float64[::1])(context, builder, ref=start).itemsize
        builder.ret(builder.icmp_unsigned("!=", found, size))
    return function
