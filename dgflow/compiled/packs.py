"""Packs of four floats that kernels treat as one number.

A column has too few layers for the compiler to vectorise a loop over them, so kernels take four
layers at a time explicitly. LLVM maps a pack to whatever vector registers the processor has.
The Python definitions here only give names and types; the code that runs is generated below them.
Nothing checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from dgflow.arrays import Floats, Singles
from dgflow.compiled.hints import address, invariant

WIDTH = 4

F = TypeVar("F", bound=Callable[..., Any])
Index = tuple[int, ...]


class Lanes(Protocol):
    """One truth value a lane."""

    def __and__(self, other: "Lanes") -> "Lanes": ...
    def __or__(self, other: "Lanes") -> "Lanes": ...


class Pack(Protocol):
    def __add__(self, other: "Pack | float") -> "Pack": ...
    def __radd__(self, other: float) -> "Pack": ...
    def __sub__(self, other: "Pack | float") -> "Pack": ...
    def __rsub__(self, other: float) -> "Pack": ...
    def __mul__(self, other: "Pack | float") -> "Pack": ...
    def __rmul__(self, other: float) -> "Pack": ...
    def __truediv__(self, other: "Pack | float") -> "Pack": ...
    def __rtruediv__(self, other: float) -> "Pack": ...
    def __neg__(self) -> "Pack": ...
    def __abs__(self) -> "Pack": ...
    def __lt__(self, other: "Pack | float") -> Lanes: ...
    def __gt__(self, other: "Pack | float") -> Lanes: ...
    def __le__(self, other: "Pack | float") -> Lanes: ...
    def __ge__(self, other: "Pack | float") -> Lanes: ...


class _PackType(types.Type):
    pass


class _LanesType(types.Type):
    pass


_PACK, _LANES = _PackType("Pack"), _LanesType("Lanes")
_INT = ir.IntType(32)
_FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
_SINGLES = ir.VectorType(ir.FloatType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(64), WIDTH)
_TRUTHS = ir.VectorType(ir.IntType(1), WIDTH)
register_model(_PackType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _TRUTHS))


def _shuffle(builder: Any, a: Any, b: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_INT, WIDTH), lanes))


def _define(name: Any, result: Any, operands: tuple[Any, ...], code: Callable[..., Any]) -> None:
    """Teaches numba one operation. A number stands for a pack wherever `_PACK` is asked for."""
    shared = name in _ARITHMETIC or name in _COMPARISONS or name in _OTHER_OPERATORS

    def infer(*given: Any) -> Any:
        ours = any(kind in (_PACK, _LANES) for kind in given)
        return result if ours or not shared else None

    typers: dict[int, Any] = {
        1: lambda a: infer(a),
        2: lambda a, b: infer(a, b),
        3: lambda a, b, c: infer(a, b, c),
        4: lambda a, b, c, d: infer(a, b, c, d),
    }
    type_callable(name)(lambda context: typers[len(operands)])

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = []
        for wanted, kind, value in zip(operands, signature.args, values, strict=True):
            if wanted is _PACK and kind != _PACK:
                number = context.cast(builder, value, kind, types.float64)
                first = builder.insert_element(_FLOATS(ir.Undefined), number, _INT(0))
                value = _shuffle(builder, first, first, [0] * WIDTH)
            arguments.append(value)
        if operands[0] is types.Array:
            arguments[:2] = [_address(context, builder, signature.args, values)]
        made = code(builder, *arguments)
        if isinstance(made, list):
            return context.make_tuple(builder, result, made)
        return context.get_dummy_value() if result is types.none else made

    if not shared:
        lower_builtin(name, types.VarArg(types.Any))(lower)
        return
    own = tuple(type(kind) for kind in operands)
    lower_builtin(name, *own)(lower)
    if own == (_PackType, _PackType):
        lower_builtin(name, _PackType, types.Number)(lower)
        lower_builtin(name, types.Number, _PackType)(lower)


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    index = zip(cgutils.unpack_tuple(builder, values[1]), kinds[1], strict=True)
    where = [context.cast(builder, i, kind, types.intp) for i, kind in index]
    item = address(context, builder, kinds[0], values[0], where)
    return builder.bitcast(item, ir.VectorType(item.type.pointee, WIDTH).as_pointer())


def _llvm(builder: Any, name: str, a: Any) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, [a])


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"])


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


_ARITHMETIC = {
    **dict.fromkeys((operator.add, operator.iadd), "fadd"),
    **dict.fromkeys((operator.sub, operator.isub), "fsub"),
    operator.mul: "fmul",
    operator.truediv: "fdiv",
}
_COMPARISONS = {operator.lt: "<", operator.gt: ">", operator.le: "<=", operator.ge: ">="}
_OTHER_OPERATORS: dict[Any, Any] = {
    operator.neg: (_PACK, (_PACK,), lambda builder, a: builder.fneg(a)),
    abs: (_PACK, (_PACK,), lambda builder, a: _llvm(builder, "fabs", a)),
    operator.and_: (_LANES, (_LANES, _LANES), lambda builder, a, b: builder.and_(a, b)),
    operator.or_: (_LANES, (_LANES, _LANES), lambda builder, a, b: builder.or_(a, b)),
}
for _name, _instruction in _ARITHMETIC.items():
    _define(_name, _PACK, (_PACK, _PACK), _arithmetic(_instruction))
for _name, _symbol in _COMPARISONS.items():
    _define(_name, _LANES, (_PACK, _PACK), _comparison(_symbol))
for _name, _definition in _OTHER_OPERATORS.items():
    _define(_name, *_definition)


def _generated(result: Any, operands: tuple[Any, ...], code: Any) -> Callable[[F], F]:
    def register(function: F) -> F:
        _define(function, result, operands, code)
        return function

    return register


_PLACE = (types.Array, types.BaseTuple)


@_generated(_PACK, _PLACE, lambda b, at: b.load(at, align=8))
def load(array: Floats, at: Index) -> Pack:
    """Four neighbours along the last axis."""
    raise NotImplementedError


@_generated(_PACK, _PLACE, lambda b, at: invariant(b, b.load(at, align=8)))
def read(array: Floats, at: Index) -> Pack:
    """`load` from an array that the kernel never writes, so the compiler may keep the value."""
    raise NotImplementedError


@_generated(types.none, (*_PLACE, _PACK), lambda b, at, x: b.store(x, at, align=8))
def store(array: Floats, at: Index, value: Pack | float) -> None:
    raise NotImplementedError


@_generated(_PACK, _PLACE, lambda b, at: b.fpext(b.load(at, align=4), _FLOATS))
def load_single(array: Singles, at: Index) -> Pack:
    raise NotImplementedError


@_generated(types.none, (*_PLACE, _PACK), lambda b, at, x: b.store(b.fptrunc(x, _SINGLES), at, 4))
def store_single(array: Singles, at: Index, value: Pack) -> None:
    raise NotImplementedError


def _accumulate(builder: Any, at: Any, value: Any) -> None:
    builder.store(builder.fadd(builder.load(at, align=8), value), at, align=8)


@_generated(types.none, (*_PLACE, _PACK), _accumulate)
def add(array: Floats, at: Index, value: Pack | float) -> None:
    raise NotImplementedError


def _prefetch(builder: Any, at: Any) -> None:
    byte = builder.bitcast(at, cgutils.voidptr_t)
    kind = ir.FunctionType(ir.VoidType(), [byte.type, _INT, _INT, _INT])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [byte, _INT(0), _INT(3), _INT(1)])  # to read, into every cache, as data


@_generated(types.none, _PLACE, _prefetch)
def prefetch(array: Floats | Singles, at: Index) -> None:
    """Asks for the cache line of a pack that will soon be needed."""
    raise NotImplementedError


@_generated(_PACK, (_PACK,), lambda b, x: x)
def splat(value: float) -> Pack:
    raise NotImplementedError


@_generated(_PACK, (_PACK,), lambda b, x: _shuffle(b, x, _FLOATS(None), [0, WIDTH, WIDTH, WIDTH]))
def first_lane(value: float) -> Pack:
    """Zero in the others."""
    raise NotImplementedError


@_generated(_PACK, (_PACK, _PACK), lambda b, x, y: _shuffle(b, x, y, [3, 4, 5, 6]))
def shifted(before: Pack | float, a: Pack) -> Pack:
    """`a` moved on by one lane, behind the last lane of the pack before it."""
    raise NotImplementedError


def _joined(builder: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    low, high = (_shuffle(builder, *pair, [0, 4, 0, 4]) for pair in ((a, b), (c, d)))
    return _shuffle(builder, low, high, [0, 1, 4, 5])


@_generated(_PACK, (_PACK,) * WIDTH, _joined)
def pack_of(a: float, b: float, c: float, d: float) -> Pack:
    raise NotImplementedError


@_generated(_PACK, (_LANES, _PACK, _PACK), lambda b, test, x, y: b.select(test, x, y))
def where(test: Lanes, yes: Pack | float, no: Pack | float) -> Pack:
    raise NotImplementedError


@_generated(_PACK, (_PACK, _PACK), lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))
def maximum(a: Pack | float, b: Pack | float) -> Pack:
    """Gives `b` where either is NaN."""
    raise NotImplementedError


@_generated(_PACK, (_PACK, _PACK), lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))
def minimum(a: Pack | float, b: Pack | float) -> Pack:
    """Gives `b` where either is NaN."""
    raise NotImplementedError


@_generated(_PACK, (_PACK,), lambda b, x: _llvm(b, "sqrt", x))
def sqrt(a: Pack) -> Pack:
    raise NotImplementedError


def _some(builder: Any, test: Any) -> Any:
    bits = builder.bitcast(test, ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


@_generated(types.boolean, (_LANES,), _some)
def some(test: Lanes) -> bool:
    raise NotImplementedError


@_generated(types.float64, (_PACK, types.Integer), lambda b, x, i: b.extract_element(x, i))
def lane(a: Pack, index: int) -> float:
    raise NotImplementedError


def _total(builder: Any, a: Any) -> Any:
    pairs = builder.fadd(a, _shuffle(builder, a, a, [2, 3, 0, 1]))
    return builder.fadd(*(builder.extract_element(pairs, _INT(i)) for i in (0, 1)))


@_generated(types.float64, (_PACK,), _total)
def total(a: Pack) -> float:
    raise NotImplementedError


def _transpose(builder: Any, a: Any, b: Any, c: Any, d: Any) -> list[Any]:
    even, odd = [0, 4, 2, 6], [1, 5, 3, 7]
    pairs = [(_shuffle(builder, a, b, p), _shuffle(builder, c, d, p)) for p in (even, odd)]
    return [_shuffle(builder, *pair, p) for p in ([0, 1, 4, 5], [2, 3, 6, 7]) for pair in pairs]


@_generated(types.UniTuple(_PACK, WIDTH), (_PACK,) * WIDTH, _transpose)
def transpose(a: Pack, b: Pack, c: Pack, d: Pack) -> tuple[Pack, Pack, Pack, Pack]:
    raise NotImplementedError


def _totals(builder: Any, *packs: Any) -> Any:
    a, b, c, d = _transpose(builder, *packs)
    return builder.fadd(builder.fadd(a, b), builder.fadd(c, d))


@_generated(_PACK, (_PACK,) * WIDTH, _totals)
def totals(a: Pack, b: Pack, c: Pack, d: Pack) -> Pack:
    """The `total` of each, in one pack."""
    raise NotImplementedError


OCTAVE_BITS = 5


def _interval(builder: Any, x: Any) -> list[Any]:
    def constant(value: int) -> Any:
        return ir.Constant(_BITS, [value] * WIDTH)

    def mantissa(bits: Any, exponent: int) -> Any:
        number = builder.bitcast(builder.or_(bits, constant((1023 + exponent) << 52)), _FLOATS)
        return builder.fsub(number, ir.Constant(_FLOATS, [2.0**exponent] * WIDTH))

    bits, rest = builder.bitcast(x, _BITS), 52 - OCTAVE_BITS
    index = mantissa(builder.lshr(bits, constant(rest)), 52)
    fraction = mantissa(builder.and_(bits, constant((1 << rest) - 1)), OCTAVE_BITS)
    exponent = builder.and_(bits, constant(2047 << 52))
    inverse_width = builder.sub(constant((2046 + OCTAVE_BITS) << 52), exponent)
    return [index, fraction, builder.bitcast(inverse_width, _FLOATS)]


@_generated(types.UniTuple(_PACK, 3), (_PACK,), _interval)
def interval(x: Pack) -> tuple[Pack, Pack, Pack]:
    """Reads a positive float's bits as a place on a grid of 2**OCTAVE_BITS intervals an octave.

    Returns the interval's number (2**e starts number (1023 + e) * 2**OCTAVE_BITS), the fraction
    of it that lies below x, and one over its width.
    """
    raise NotImplementedError
