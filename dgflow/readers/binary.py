"""The bytes of a mesh or a raster, and complaints that name its file."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from dgflow.errors import InputError

MAX_BYTES = 4 << 30


@contextlib.contextmanager
def blaming(path: Path | str) -> Iterator[None]:
    """Put the file's name before any complaint about it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None


def first_bytes(path: Path, count: int = 4096) -> bytes:
    """Enough of a file to tell its format."""
    if not path.is_file():
        raise InputError("it is not a file" if path.exists() else "there is no such file")
    with path.open("rb") as file:
        head = file.read(count)
    if not head.strip() and len(head) < count:
        raise InputError("the file is empty")
    return head


def read_bytes(path: Path) -> bytes:
    """A whole file, unless it is past the size limit."""
    check_size(path)
    return path.read_bytes()


def check_size(path: Path) -> None:
    if (size := path.stat().st_size) > MAX_BYTES:
        raise InputError(f"it has {size / 2**30:.1f} GiB; the limit is {MAX_BYTES >> 30} GiB")


def decode(data: bytes) -> str:
    """The text of a file of numbers, however it was saved."""
    if data.startswith((b"\xff\xfe\0\0", b"\0\0\xfe\xff")):
        encoding = "utf-32"
    elif data.startswith((b"\xff\xfe", b"\xfe\xff")):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    return data.decode(encoding, errors="replace").replace("\r\n", "\n").replace("\r", "\n")
