"""numba's compiler, spared the work that kernels do not need: about three quarters of it.

numba would make machine code of every piece, once for each constant that it is called with. Here a
piece is compiled once, and stays LLVM's code until a kernel takes it in. This module and `passing`
lean on numba's inner workings.
"""

import inspect
import pickle
import sys
from collections import Counter
from collections.abc import Callable
from functools import cache
from typing import Any, cast

import llvmlite
import numba
from numba import types
from numba.core import codegen, compiler, ir, lowering, serialize, typed_passes
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import register_pass
from numba.core.registry import cpu_target
from numba.core.runtime.nrt import rtsys
from numba.core.typing import templates
from numba.extending import lower_builtin

from dgflow.compiled import passing

Function = Callable[..., Any]
Kinds = tuple[Any, ...]  # numba's types

# Kernels allocate nothing, so they need no reference counting.
_OPTIONS = {
    "nopython": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "_nrt": False,
    "no_cfunc_wrapper": True,
}
# These serve closures, expressions of whole arrays, reference counts and `inspect_types`.
_IDLE_PASSES = ("InlineClosureLikes", "NopythonRewrites", "IRLegalization", "AnnotateTypes")


def compile_kernel(function: Function, kinds: Kinds) -> tuple[Any, bytes]:
    """numba's record of the machine code, and bytes from which `revive` makes another."""
    with global_compiler_lock:
        compiled = _compile(function, kinds, _Compiler, nogil=True)
        return compiled, serialize.dumps(compiled._reduce())


def revive(code: bytes) -> Any:
    with global_compiler_lock:
        rtsys.initialize(context := cpu_target.target_context)
        return compiler.CompileResult._rebuild(context, *pickle.loads(code))


def checking(function: Function, compiled: Any) -> Function:
    """Calls a kernel only with arguments of the types that it was compiled for."""
    dispatcher: Any = numba.njit(function)
    dispatcher.add_overload(compiled)
    dispatcher.disable_compile()
    return cast(Function, dispatcher)


@cache
def platform() -> str:
    """All that machine code depends on, but for its source."""
    processor = cpu_target.target_context.codegen().magic_tuple()
    return repr((sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, processor))


def define_piece(function: Function, inlined: bool) -> None:
    """Lets kernels and other pieces call a function."""

    @cache
    def compiled(*kinds: Any) -> Any:
        options = {"forceinline": inlined, "no_cpython_wrapper": True}
        return _compile(function, kinds, _PieceCompiler, **options)

    class Template(templates.AbstractTemplate):
        key = staticmethod(function)

        def generic(self, given: Kinds, named: dict[str, Any]) -> Any:
            call = (parameters := inspect.signature(function)).bind(*given, **named)
            kinds = [
                _general(call.arguments[name])
                if name in call.arguments
                else numba.typeof(p.default)
                for name, p in parameters.parameters.items()
            ]
            return compiled(*kinds).signature.replace(pysig=parameters)

    def lower_call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        piece = compiled(*signature.args)
        context.add_linking_libs([piece.library])
        return passing.of_piece(context).call_internal(builder, piece.fndesc, signature, values)

    templates.infer_global(function, types.Function(Template))
    lower_builtin(function, types.VarArg(types.Any))(lower_call)


def _general(kind: Any) -> Any:
    """A constant's type without its value, which LLVM finds anyway once the piece is inlined."""
    if isinstance(kind, types.BaseAnonymousTuple):
        return types.BaseTuple.from_types([_general(item) for item in cast(Any, kind)])
    return types.unliteral(kind)


def _compile(function: Function, kinds: Kinds, pipeline: type, **options: bool) -> Any:
    flags = cpu_target.options.parse_as_flags(compiler.Flags(), _OPTIONS | options)
    flags.no_compile = pipeline is _PieceCompiler
    contexts = cpu_target.typing_context, cpu_target.target_context
    return compiler.compile_extra(*contexts, function, kinds, None, flags, {}, None, pipeline)


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """A kernel's own loops are the faster for these early passes; its wrapper is not."""
        if module.name != "wrapper":
            cast(Any, super())._optimize_functions(module)


class _PieceLibrary(codegen.JITCodeLibrary):
    """Optimised, but made into machine code only as part of a kernel."""

    def _optimize_functions(self, module: Any) -> None:
        """The passes over its module, and then over the kernel, do all this again."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Compiler(compiler.CompilerBase):
    library: Any = _Library
    convention = staticmethod(passing.of_kernel)

    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.typingctx = _typing(state.typingctx)
        state.targetctx = self.convention(state.targetctx)
        state.library = self.library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
        manager.passes = [
            (_Lowering if one is typed_passes.NativeLowering else one, purpose)
            for one, purpose in manager.passes
            if one.__name__ not in _IDLE_PASSES
        ]
        manager.finalize()
        return [manager]


class _PieceCompiler(_Compiler):
    library = _PieceLibrary
    convention = staticmethod(passing.of_piece)


class _Typing:
    """Remembers the type of each call. numba tries every overload of `+` each time it meets one."""

    def __init__(self, context: Any) -> None:
        self._context = context
        self._calls: dict[Any, Any] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, given: Any, named: Any) -> Any:
        call = function, tuple(given), tuple(dict(named).items())
        if call not in self._calls:
            self._calls[call] = self._context.resolve_function_type(function, given, named)
        return self._calls[call]


_typing = cache(_Typing)


class _Lower(lowering.Lower):
    def _find_singly_assigned_variable(self) -> None:
        """What is set once, at the start, needs no place in memory: above all the bundles."""
        cast(Any, super())._find_singly_assigned_variable()
        assigned = {
            label: [statement.target.name for statement in block.find_insts(ir.Assign)]
            for label, block in self.blocks.items()
        }
        counts = Counter(name for names in assigned.values() for name in names)
        self._singly_assigned_vars |= {n for n in assigned[self.firstblk] if counts[n] == 1}


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "dgflow_lowering"
    lowering_class = _Lower
