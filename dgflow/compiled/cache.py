"""Machine code on disk: a file a kernel, named for all that the code depends on.

A file appears whole and carries its checksum, so runs may share the folder, and whatever is damaged
counts as missing.
"""

import hashlib
import os
import re
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType

from dgflow import __version__

_IMPORT = re.compile(rb"^(?:from|import) ([\w.]+)", re.MULTILINE)
_CHECKSUM = hashlib.sha256().digest_size


def folder() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if home == "~/.cache":  # the user has none; a folder named ~ would be a trap
        home = "/.cache"
    return Path(os.environ.get("NUMBA_CACHE_DIR") or home) / "dgflow" / __version__


def read(name: str) -> bytes | None:
    try:
        content = (folder() / name).read_bytes()
    except OSError:
        return None
    code = content[_CHECKSUM:]
    return code if content[:_CHECKSUM] == _checksum(name, code) else None


def write(name: str, code: bytes) -> None:
    """Raises OSError, and leaves nothing behind, if it cannot."""
    folder().mkdir(parents=True, exist_ok=True)
    partial = folder() / f"{name}.{os.urandom(8).hex()}"
    try:
        partial.write_bytes(_checksum(name, code) + code)
        partial.replace(folder() / name)
    finally:
        with suppress(OSError):
            partial.unlink()


def _checksum(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


@cache
def sources(module: str) -> bytes:
    """A hash of all the text from which a module's kernels may take pieces."""
    packages, found, waiting = {"dgflow", module.partition(".")[0]}, {module}, [module]
    while waiting:
        imported = {name for name in _imports(waiting.pop()) if name.partition(".")[0] in packages}
        waiting += imported - found
        found |= imported
    return hashlib.sha256(b"".join(_text(name) for name in sorted(found))).digest()


@cache
def _text(module: str) -> bytes:
    return Path(str(sys.modules[module].__file__)).read_bytes()


@cache
def _imports(module: str) -> set[str]:
    if hasattr(sys.modules[module], "__path__"):  # a package holds whatever anyone has imported
        return set()
    whole = {v.__name__ for v in vars(sys.modules[module]).values() if isinstance(v, ModuleType)}
    return whole | {name.decode() for name in _IMPORT.findall(_text(module))}
