"""The bundled cases: `dgflow example`."""

import argparse
import shlex
import shutil
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dgflow.driver.progress import say
from dgflow.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME")
    parser.add_argument("folder", nargs="?", metavar="DIR", help="where to copy it (./NAME)")


def main(arguments: argparse.Namespace) -> None:
    if arguments.name is None:
        titles = examples()
        width = max(map(len, titles), default=0)
        say("\n".join(f"{name:{width}}  {title}" for name, title in titles.items()))
    else:
        cases = copy_example(arguments.name, Path(arguments.folder or arguments.name))
        say("Copied. To run it:")
        say("\n".join(f"  dgflow run {shlex.quote(case.as_posix())}" for case in cases))


def _library() -> Path:
    """Inside the package when installed from a wheel, beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / "examples" if (package / "examples").is_dir() else package.parent / "cases"


def _named_files(entry: Any) -> Iterator[str]:
    if isinstance(entry, dict):
        if isinstance(entry.get("file"), str):
            yield entry["file"]
        entry = list(entry.values())
    if isinstance(entry, list):
        for item in entry:
            yield from _named_files(item)


def _cases(folder: Path) -> dict[str, dict[str, Any]]:
    """The folder's case files that need nothing from outside it, with case.toml first."""
    held = {path.resolve() for path in folder.rglob("*")}
    paths = sorted(folder.glob("*.toml"), key=lambda path: (path.name != "case.toml", path.name))
    cases = {path.name: tomllib.loads(path.read_text(encoding="utf-8")) for path in paths}
    return {
        name: case
        for name, case in cases.items()
        if all((folder / file).resolve() in held for file in _named_files(case))
    }


def examples() -> dict[str, str]:
    """The title of each example, by its name."""
    found = {folder.name: _cases(folder) for folder in sorted(_library().glob("*/"))}
    return {name: next(iter(c.values())).get("title", "") for name, c in found.items() if c}


def copy_example(name: str, target: Path) -> list[Path]:
    """Copies an example's cases, and the files that they name. Returns the new case files."""
    known = examples()
    if name not in known:
        raise InputError(f"there is no example {name!r}; the examples are {', '.join(known)}")
    source = _library() / name
    cases = _cases(source)
    files = sorted({*cases, *_named_files(cases)})
    try:
        for file in files:
            if (target / file).exists():
                raise InputError(f"{target / file}: already exists; name another folder")
        for file in files:
            (target / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source / file, target / file)
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror}") from error
    return [target / case for case in cases]
