"""The decorators of compiled code."""

import hashlib
import threading
from collections.abc import Callable
from functools import cached_property, wraps
from types import FunctionType, ModuleType, NoneType, UnionType
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin

import numba

from dgflow.compiled import cache, compiler

F = TypeVar("F", bound=Callable[..., Any])

KERNELS: "list[Kernel]" = []  # of the modules imported so far
_PIECES: set[Callable[..., Any]] = set()
_LOADING = threading.Lock()


def inline(function: F) -> F:
    """A piece of a kernel; it is not for Python to call."""
    _PIECES.add(function)
    compiler.define_piece(function, inlined=True)
    return function


def rare(function: F) -> F:
    """A long piece that is seldom needed, and so is better kept out of a kernel's loop."""
    _PIECES.add(function)
    compiler.define_piece(function, inlined=False)
    return function


class Kernel:
    """A compiled, cached loop. Its annotations give its one signature.

    A run makes those ready that it foresees. Any other is loaded or compiled at its first call.
    If an argument may be None there are two, so that a case pays nothing for what it lacks.
    """

    # numba takes longer to check the types of a few bundles than a small case takes to compute, so
    # calls go straight to the machine code. The tests set this, to check every call.
    checked = False

    def __init__(self, function: Callable[..., Any], given: bool | None = None) -> None:
        self.given = given  # whether its optional argument is, if it has one
        self.function, self.module, self.call = function, function.__module__, self._first_call
        # Read now, since the files may change while a session lasts.
        self._sources = cache.sources(self.module)
        self.compiled: Any = None  # numba's record
        self.unsaved: OSError | None = None  # why the cache would not take it

    @property
    def signature(self) -> tuple[Any, ...]:
        hints = _hints(self.function)
        hints = [get_args(h)[not self.given] if isinstance(h, UnionType) else h for h in hints]
        return tuple(map(_numba_type, hints))

    @cached_property
    def key(self) -> str:
        """Its file in the cache. Processes that agree on this can use each other's code."""
        digest = hashlib.sha256(self._sources + compiler.platform().encode()).hexdigest()[:16]
        name = self.function.__name__ + "+" * bool(self.given)
        return f"{self.module.removeprefix('dgflow.')}.{name}-{digest}.nbc"

    @cached_property
    def parts(self) -> set[Callable[..., Any]]:
        """Its function, and the pieces that it seems to call."""
        found, waiting = {self.function}, [self.function]
        while waiting:
            names, scope = (part := waiting.pop()).__code__.co_names, part.__globals__
            modules = [vars(m) for name in names if isinstance(m := scope.get(name), ModuleType)]
            named = (home.get(name) for home in (scope, *modules) for name in names)
            pieces = {one for one in named if isinstance(one, FunctionType) and one in _PIECES}
            waiting += pieces - found
            found |= pieces
        return found

    def load(self) -> bool:
        """False if it must be compiled first."""
        with _LOADING:
            if self.compiled is None and (code := cache.read(self.key)):
                self._use(compiler.revive(code))
        return self.compiled is not None

    def compile(self) -> bytes | None:
        """Gives its code, unless another thread or process has been quicker."""
        if self.load():
            return None
        with _LOADING:
            if self.compiled is not None:
                return None
            compiled, code = compiler.compile_kernel(self.function, self.signature)
            self._use(compiled)
        self._save(code)
        return code

    def adopt(self, code: bytes) -> None:
        """Takes the code that another process has compiled."""
        if not self.load():
            with _LOADING:
                if self.compiled is None:
                    self._use(compiler.revive(code))
            self._save(code)

    def _use(self, compiled: Any) -> None:
        checked = self.checked and compiler.checking(self.function, compiled)
        self.call, self.compiled = checked or compiled.entry_point, compiled

    def _save(self, code: bytes) -> None:
        try:
            cache.write(self.key, code)
        except OSError as error:
            self.unsaved = error

    def _first_call(self, *arguments: Any) -> Any:
        self.compile()
        return self.call(*arguments)


def kernel(function: F) -> F:
    """Makes a function a `Kernel` that Python calls."""
    optional = [isinstance(hint, UnionType) for hint in _hints(function)]
    if any(optional):
        KERNELS.extend(both := (Kernel(function, True), Kernel(function, False)))
        at = optional.index(True)
        return cast(F, wraps(function)(lambda *given: both[given[at] is None].call(*given)))
    KERNELS.append(compiled := Kernel(function))
    return cast(F, wraps(function)(lambda *given: compiled.call(*given)))


def _hints(function: Callable[..., Any]) -> list[Any]:
    return [hint for name, hint in function.__annotations__.items() if name != "return"]


def kernels_of(*parts: ModuleType | Callable[..., Any]) -> set[Kernel]:
    """Those named, and all those of the modules named."""
    found: set[Kernel] = set()
    for part in parts:
        function = getattr(part, "__wrapped__", None)
        if not (own := {k for k in KERNELS if k.module == part.__name__ or k.function is function}):
            raise TypeError(f"{part.__name__} is no kernel, and has none")
        found |= own
    return found


def _numba_type(hint: Any) -> Any:
    if get_origin(hint) is Annotated:
        _, dtype, rank = get_args(hint)
        return numba.types.Array(getattr(numba, dtype), rank, "C")
    if get_origin(hint) is tuple:
        return numba.types.BaseTuple.from_types([_numba_type(item) for item in get_args(hint)])
    if hasattr(hint, "_fields"):
        members = [_numba_type(member) for member in hint.__annotations__.values()]
        return numba.types.BaseTuple.from_types(members, hint)
    return {int: numba.int64, float: numba.float64, bool: numba.boolean, NoneType: numba.none}[hint]
