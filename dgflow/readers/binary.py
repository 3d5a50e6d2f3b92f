"""The bytes of a mesh or a raster, and complaints that name its file."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from dgflow.errors import InputError

MAX_BYTES = 4 << 30


@contextlib.contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Put the file's name before any complaint about it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None


def first_bytes(path: Path) -> bytes:
    """Enough of a file to tell its format."""
    if not path.is_file():
        raise InputError("it is not a file" if path.exists() else "there is no such file")
    with path.open("rb") as file:
        head = file.read(4096)
    if not head.strip() and len(head) < 4096:
        raise InputError("the file is empty")
    return head


def read_bytes(path: Path) -> bytes:
    """A whole file, unless it is past the size limit."""
    check_size(path)
    return path.read_bytes()


def check_size(path: Path) -> None:
    if (size := path.stat().st_size) > MAX_BYTES:
        raise InputError(f"it has {size / 2**30:.1f} GiB; the limit is {MAX_BYTES >> 30} GiB")
