"""A case as nested tables: read from TOML, overridden, written back and fingerprinted."""

import hashlib
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dgflow.case.section import Section
from dgflow.case.varying import Steps
from dgflow.case.weather import NETCDF_SUFFIXES
from dgflow.errors import InputError
from dgflow.readers.quoting import show
from dgflow.readers.text import read_text

_LISTS = (
    *("soil", "river", "gauge", "outlet", "boundary", "well", "solute", "spill", "probe", "zone"),
)
_BY_NAME = ("concentration", "kd")  # tables whose keys are the user's own words
_BESIDE = {".shp": (".prj", ".PRJ"), ".gpkg": (".gpkg-wal",)}  # files that change its meaning


def read(path: Path) -> dict[str, Any]:
    text = read_text(path, megabytes=50, exact=True)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: not valid TOML: brackets are nested too deeply") from None
    except ValueError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        raise InputError(f"{path}: not valid TOML: {error}{_advice(line)}") from None


def _advice(line: str) -> str:
    quoted = f": {show(line)[1:].removesuffix(chr(34))}" if line else ""
    for pattern, advice in [
        ("\N{NO-BREAK SPACE}", "replace the no-break space by a plain one"),
        ("[“”„‘’]", 'use straight quotes (")'),
        (r'"[^"]*\\', "write paths with / or in single quotes"),
        (r"=\s*[-+]?\d+,\d", "write numbers with a decimal point"),
        (r"=\s*(True|False|TRUE|FALSE)", "write true and false in lower case"),
        (r"=\s*[-+]?\.\d", "write a 0 before the decimal point"),
        (r"=\s*([-+.\de]+\s*([^\W\de]|[%/])|[^\W\d])", "put text and numbers with units in quotes"),
    ]:
        if re.search(pattern, line[:200]):
            return f"{quoted}; {advice}"
    return quoted


def override(tables: dict[str, Any], overrides: Iterable[str] | Mapping[str, Any]) -> Any:
    if isinstance(overrides, str):
        overrides = [overrides]
    pairs = overrides.items() if isinstance(overrides, Mapping) else map(_assignment, overrides)
    for dotted, value in pairs:
        tables = _with(tables, dotted.split("."), value, dotted)
    return tables


def _assignment(text: str) -> tuple[str, Any]:
    dotted, equals, value = (part.strip() for part in text.partition("="))
    if not (dotted and equals):
        raise InputError(f'cannot set {show(text)}: write KEY=VALUE, such as time.end="2 h"')
    return dotted, parsed(value)


def parsed(text: str) -> Any:
    """A value from the command line."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):  # the shell has taken the quotes of a string
        return text or None


def _with(node: Any, path: list[str], value: Any, dotted: str) -> Any:
    """A copy of the node with the value set at the path."""
    if not path:
        return value
    part, rest = path[0], path[1:]
    if len(path) > 8 or not part:
        raise InputError(f"cannot set {show(dotted)}: there is no such key")
    if isinstance(node, Section):
        node = as_tables(node, given_only=True)
    if not isinstance(node, list | tuple):
        table = dict(node) if isinstance(node, Mapping) else {}
        above = dotted.split(".")[: -len(path)]
        listed = part in _LISTS and not (above and above[-1] in _BY_NAME)
        child = table.get(part, [] if listed else None)
        if listed and isinstance(child, Mapping):
            child = [child]
        return table | {part: _with(child, rest, value, dotted)}
    names = [entry.get("name") if isinstance(entry, Mapping) else None for entry in node]
    if part.isdecimal() and len(part) < 9 and int(part) <= len(node):
        index = int(part)
    elif part in names:
        index = names.index(part)
    else:
        raise InputError(
            f'cannot set {dotted}: "{part}" is not an entry of a list of {len(node)}; '
            "give its number, counted from 0, or its name, as in soil.0.ks"
        )
    entry = _with(node[index] if index < len(node) else None, rest, value, dotted)
    return [*node[:index], *([] if entry is None else [entry]), *node[index + 1 :]]


def as_tables(value: Any, given_only: bool = False) -> Any:
    """Sections as dictionaries, with their defaults or with only the keys that were given."""
    if isinstance(value, Section):
        return {
            name: as_tables(item, given_only)
            for name, item in value
            if (name in value.model_fields_set if given_only else not _is_empty(name, item))
        }
    if isinstance(value, Steps):
        return {"steps": as_tables(value.steps)} | (
            {"between": value.between} if value.between else {}
        )
    if isinstance(value, dict):
        return {name: as_tables(item, given_only) for name, item in value.items()}
    if isinstance(value, tuple):
        return [as_tables(item, given_only) for item in value]
    return value


def _is_empty(name: str, value: object) -> bool:
    empty = isinstance(value, tuple | str) and not value
    return value is None or empty or (name == "end" and not value)


def write(case: Section) -> str:
    import tomli_w

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {name: plain(item) for name, item in value.items() if not _is_bare(item)}
        if isinstance(value, list):
            return [plain(item) for item in value]
        if isinstance(value, np.ndarray) or callable(value):
            return f"{show(value)} given from Python"
        return str(value) if isinstance(value, Path) else value

    heading = "# The case as run, in metres and seconds, with its defaults filled in.\n"
    tables = as_tables(case)
    if "threads" not in as_tables(case, given_only=True).get("solver", {}):
        del tables["solver"]["threads"]  # the command chooses, on each machine
    return heading + tomli_w.dumps(plain(tables))


def _is_bare(value: object) -> bool:
    return isinstance(value, dict) and not value


def fingerprint(case: Section, excluded: set[str]) -> dict[str, str]:
    def leaves(value: Any, dotted: str) -> Iterator[tuple[str, str]]:
        if dotted in excluded:
            return
        if isinstance(value, list) and not dotted.endswith(".steps"):
            value = dict(enumerate(value))
        if isinstance(value, dict):
            for name, item in value.items():
                yield from leaves(item, f"{dotted}.{name}".lstrip("."))
        elif dotted.startswith("forcing.") and getattr(value, "suffix", "") in NETCDF_SUFFIXES:
            yield dotted, "<grid>"  # it may fill a disk, and is known by what falls on the mesh
        else:
            yield dotted, _digest(value)

    return dict(leaves(as_tables(case), ""))


def _digest(value: Any) -> str:
    """A function is known by its name alone: what it computes cannot be compared."""
    if isinstance(value, Path):
        if value.is_dir():  # an earlier run's results, or a raster, which is known by its values
            return "<folder>"
        try:
            with value.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256")
            for name in _BESIDE.get(value.suffix.lower(), ()):
                if (beside := value.with_suffix(name)).is_file():
                    digest.update(beside.read_bytes())
            return f"<file {digest.hexdigest()[:32]}>"
        except OSError as error:
            raise InputError(f"{value}: cannot be read: {error.strerror}") from None
    if isinstance(value, np.ndarray | list):
        array = np.ascontiguousarray(value, "<f8")
        return f"<array {array.shape} {hashlib.sha256(array.data).hexdigest()[:32]}>"
    return show(value)
