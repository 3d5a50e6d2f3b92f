"""The decorators of compiled code, and their cache."""

import hashlib
import os
import sys
import threading
from collections.abc import Callable
from functools import cache, cached_property, wraps
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin

import numba

from dgflow import __version__
from dgflow.compiled import hints, packs

F = TypeVar("F", bound=Callable[..., Any])

# Kernels allocate nothing, so they need no reference counting.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}
_INNER: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}

KERNELS: "list[Kernel]" = []
_LOADING = threading.Lock()


def inline(function: F) -> F:
    """A piece of a kernel; it cannot be called from Python."""
    return cast(F, numba.njit(forceinline=True, **_INNER, **_OPTIONS)(function))


def rare(function: F) -> F:
    """A long piece that is seldom needed, and so is better kept out of a kernel's loop."""
    return cast(F, numba.njit(**_INNER, **_OPTIONS)(function))


class Kernel:
    """A compiled, cached loop. Its annotations give its one signature."""

    # numba takes longer to check the types of a few bundles than a small case takes to compute, so
    # calls go straight to the machine code. The tests set this, to check every call.
    checked = False

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.call = function, self._first_call
        options: dict[str, Any] = {"nogil": True, "no_cfunc_wrapper": True, **_OPTIONS}
        self._dispatcher: Any = numba.njit(**options)(function)

    @property
    def signature(self) -> tuple[Any, ...]:
        annotations = self.function.__annotations__
        return tuple(_numba_type(hint) for name, hint in annotations.items() if name != "return")

    @property
    def is_cold(self) -> bool:
        """Whether it must be compiled before it can run."""
        if self._dispatcher.signatures:
            return False
        source, folder = Path(self.function.__code__.co_filename), self._cache
        indices = folder.glob(f"{source.stem}.{self.function.__name__}-*.nbi") if folder else ()
        return not any(indices)

    @cached_property
    def _cache(self) -> Path | None:
        """Turns numba's cache on, and gives its folder for this installation."""
        if (folder := _cache_folder(self.function.__module__)) is None:
            return None
        config: Any = numba.config
        usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            self._dispatcher.enable_caching()
        finally:
            config.CACHE_DIR = usual
        return Path(self._dispatcher.stats.cache_path)

    def load(self) -> None:
        with _LOADING:
            if not self._dispatcher.signatures:
                _ = self._cache
                entry = self._dispatcher.compile(self.signature)
                self._dispatcher.disable_compile()
                self.call = self._dispatcher if self.checked else entry

    def _first_call(self, *arguments: Any) -> Any:
        self.load()
        return self.call(*arguments)


def kernel(function: F) -> F:
    """Makes a function a `Kernel` that Python calls."""
    KERNELS.append(compiled := Kernel(function))

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return compiled.call(*arguments)

    return cast(F, call)


def _numba_type(hint: Any) -> Any:
    if get_origin(hint) is Annotated:
        _, dtype, rank = get_args(hint)
        return numba.types.Array(getattr(numba, dtype), rank, "C")
    if get_origin(hint) is tuple:
        return numba.types.BaseTuple.from_types([_numba_type(item) for item in get_args(hint)])
    if hasattr(hint, "_fields"):
        members = [_numba_type(member) for member in hint.__annotations__.values()]
        return numba.types.BaseTuple.from_types(members, hint)
    return {int: numba.int64, float: numba.float64, bool: numba.boolean}[hint]


def _cache_folder(module: str) -> Path | None:
    """numba misses edits to callees in other files, so their text names the folder."""
    root = _cache_root()
    return root / __version__ / _digest(module) if root else None


@cache
def _cache_root() -> Path | None:
    """A writable folder, or None: kernels are then compiled by every run."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or home) / "dgflow"
    try:
        root.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return root if os.access(root, os.W_OK) else None


@cache
def _digest(module: str) -> str:
    """A hash of a module's text and of each module whose compiled pieces or bundles it uses."""
    digest = hashlib.sha256(Path(str(sys.modules[module].__file__)).read_bytes())
    values = list(vars(sys.modules[module]).values())
    compiled = [v for v in values if hasattr(v, "py_func") or hasattr(v, "_fields")]
    used = {v.__module__ for v in compiled} | {__name__, packs.__name__, hints.__name__}
    if not module.startswith("dgflow.compiled"):
        for name in sorted(used - {module}):
            if name.startswith("dgflow."):
                digest.update(_digest(name).encode())
    return digest.hexdigest()[:16]
