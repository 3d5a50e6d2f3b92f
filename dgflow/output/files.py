"""Writing files so that a kill or a full disk leaves them readable."""

import json
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from dgflow.errors import InputError

PARTIAL = ".part"


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Names the file in errors that come without a name, as those of a full disk do."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error


@contextmanager
def replacing(path: Path, durable: bool = False) -> Iterator[IO[bytes]]:
    """A file that takes its name only once it is whole; if `durable`, even after a power cut."""
    partial = path.with_name(path.name + PARTIAL)
    try:
        with naming(path):
            with partial.open("wb") as file:
                yield file
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            partial.replace(path)
    except BaseException:
        partial.unlink(missing_ok=True)
        raise


def write_text(path: Path, text: str, durable: bool = False) -> None:
    with replacing(path, durable) as file:
        file.write(text.encode())


def append(path: Path, content: bytes, durable: bool = False) -> None:
    """Adds all of `content` to a file, or none of it."""
    with naming(path), path.open("ab", buffering=0) as file:
        size, rest = file.tell(), memoryview(content)
        try:
            while rest:
                rest = rest[file.write(rest) :]
            if durable:
                os.fsync(file.fileno())
        except OSError:
            file.truncate(size)
            raise


def ending(path: Path, size: int) -> int:
    """A checksum of the last bytes before `size`, which tells if a spreadsheet saved the file."""
    with path.open("rb") as file:
        file.seek(first := max(size - 256, 0))
        return zlib.crc32(file.read(size - first))


def read_versioned(path: Path, version: int) -> dict[str, Any]:
    """One of our JSON files, if its `format` is this `version` or an earlier one."""
    try:
        content = json.loads(path.read_bytes())
        found = content["format"]
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    except (ValueError, TypeError, KeyError) as error:
        raise InputError(f"{path}: damaged, or not written by dgflow") from error
    if found not in range(1, version + 1):
        raise InputError(f"{path}: has format {found!r}; this dgflow reads up to format {version}")
    return dict(content)
