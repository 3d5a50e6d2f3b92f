"""How a bundle of arrays gets from Python into a kernel, and from there into its pieces.

numba would take it apart at every call, into some hundred numbers, and most of its time would go
into compiling that.
"""

from functools import cache, partial
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.datamodel import manager, models, registry
from numba.core.pythonapi import NativeValue, PythonAPI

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
    def to_native_value(self, kind: Any, given: Any) -> Any:
        api: Any = super()
        if not _is_bundle(kind):
            return api.to_native_value(kind, given)
        place = cgutils.alloca_once(self.builder, self.context.get_value_type(kind))
        wrong = _lay_out(self, kind, given, place)
        with cgutils.if_unlikely(self.builder, wrong):
            name = kind.instance_class.__name__
            api.err_set_string("PyExc_TypeError", f"a kernel was given no proper {name}")
        return NativeValue(place, is_error=wrong)


def _lay_out(api: Any, kind: Any, given: Any, place: Any) -> Any:
    """Whether it fails. Like numba, it checks only a tuple's length and an array's size of item."""
    builder, context = api.builder, api.context
    if isinstance(kind, types.Array):
        refused = api.numba_array_adaptor(given, builder.bitcast(place, api.voidptr))
        size = context.make_array(kind)(context, builder, ref=place).itemsize
        expected = size.type(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
        failed = cgutils.is_not_null(builder, refused)
        return builder.select(failed, failed, builder.icmp_unsigned("!=", size, expected))
    if not _is_bundle(kind):
        native = api.to_native_value(kind, given)
        builder.store(native.value, place)
        return native.is_error
    result, length = cgutils.alloca_once_value(builder, cgutils.true_bit), api.tuple_size(given)
    with cgutils.if_likely(builder, builder.icmp_unsigned("==", length, length.type(len(kind)))):
        wrong = cgutils.false_bit
        for index, member in enumerate(kind):
            at = cgutils.gep_inbounds(builder, place, 0, index)
            wrong = builder.or_(wrong, _lay_out(api, member, api.tuple_getitem(given, index), at))
        builder.store(wrong, result)
    return builder.load(result)
