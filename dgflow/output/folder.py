"""Taking possession of a results folder without harming what it holds."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from dgflow.case import Case
from dgflow.case.document import as_tables
from dgflow.errors import InputError
from dgflow.land.declaration import ENERGY, LAND, SNOW_ENERGY
from dgflow.model import processes
from dgflow.output import fields
from dgflow.output.checkpoint import INDEX, results_folder
from dgflow.output.tables import STEPS
from dgflow.solutes.declaration import SOLUTES
from dgflow.water.declaration import FLOWS, GAUGES

SUMMARY, CASE, PAGE = "summary.json", "case.toml", "report.html"
ESTIMATE, CURVES = "convergence.json", "convergence.png"
MAKER = "dgflow converge"  # as both say at their start, since users name their own files so too
_TABLES = (*processes.TABLES, STEPS)
_FIGURES = (
    "maps",
    "section",
    "profile",
    "convergence",
    "temperature",
    *(Path(table).stem for table in _TABLES),
)
_PAGED = r"(breakthrough|solutes)(_\d\d?)?"  # figures that many solutes make several of
_AS_RUN = b"# The case as run"  # how `Case.to_toml` begins
_RESULTS = (SUMMARY, *_TABLES, *fields.NAMES, PAGE)
# Users give their own records these names too, so such a file counts only if it has our header.
_HEADERS = {
    FLOWS: rb".*,infiltration_m3,exfiltration_m3\n",
    GAUGES: rb'time_s,.*_m3_s"?,.*_stage_m"?(,.*_(kg_m3|s|K)"?)?\n',
    SOLUTES: rb'time_s,.*_decayed_(kg|m3_s)"?,.*_error_(kg|m3_s)"?\n',
    LAND: rb"time_s,(datetime,)?(potential_et|net_rain)_m3(,\w+_m3)*\n",
    ENERGY: rb'time_s,.*,subsurface_storage_J,error_J(,.*_temperature_K"?)?\n',
    SNOW_ENERGY: rb"time_s,.*,subsurface_storage_J,error_J\n",
}


def figure_path(folder: Path, name: str) -> Path:
    return folder / "report" / f"{name}.png"


def is_from_converge(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return MAKER.encode() in file.read(100)
    return False


def _has_our_header(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return re.fullmatch(_HEADERS[path.name], file.readline(1 << 22)) is not None
    return False


def _result_names(folder: Path) -> list[str]:
    return [name for name in _RESULTS if name not in _HEADERS or _has_our_header(folder / name)]


def results_in(folder: Path) -> list[str]:
    return [name for name in (*_result_names(folder), INDEX, CASE) if (folder / name).exists()]


def refuse_if_taken(folder: Path, resume: bool, overwrite: bool) -> None:
    """Raises unless a run may write here. Changes nothing."""
    try:
        nearest = next(p for p in (folder, *folder.absolute().parents) if os.path.lexists(p))
        if not nearest.is_dir():
            raise InputError(f"{nearest}: is not a folder, so results cannot go in {folder}")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(f"{nearest}: no permission to write here; choose another folder")
        case = folder / CASE
        if case.exists() and not case.read_bytes().startswith(_AS_RUN):
            raise InputError(
                f"{case}: would be replaced by the case as run; choose another folder for results"
            )
        held = results_in(folder)
    except OSError as error:
        raise InputError(f"{folder}: cannot hold results: {error.strerror}") from error
    if held and not (resume or overwrite):
        raise InputError(
            f"{folder}: already holds results ({held[0]}); give --resume to carry on, "
            "--overwrite to replace them, or another folder with -o"
        )
    if held and resume and INDEX not in held:
        raise InputError(
            f"{folder}: holds results but no checkpoint to resume from; "
            "give --overwrite to replace them, or another folder with -o"
        )


def refuse_to_destroy_input(folder: Path, case: Case) -> None:
    """Raises if the case reads a file that a run in this folder would replace."""
    names = _result_names(folder)
    for name, key, asked in (
        (FLOWS, "output.flows", case.output.flows),
        (GAUGES, "[[gauge]]", case.gauge),
        (SOLUTES, "[[solute]]", case.solute),
        (LAND, "the case's snow, canopy or demand", case.has_land),
        (ENERGY, "the case's balance of energy", case.has_layered_snow or case.heat),
        (SNOW_ENERGY, "the snow's energy balance", case.has_layered_snow and case.heat),
    ):
        if asked and name not in names and (folder / name).exists():
            raise InputError(
                f"{folder / name}: no run wrote this, and {key} would replace it; "
                "choose another folder for the results with -o"
            )
    replaced = {folder.resolve() / name for name in ("", *names)}
    for key, path in _paths(as_tables(case), ""):
        if (results_folder(path) if key == "initial.state" else path) in replaced:
            raise InputError(
                f"{key}: {path} would be replaced by this run's results; "
                "choose another folder for them with -o"
            )


def _paths(entry: Any, key: str) -> Iterator[tuple[str, Path]]:
    if isinstance(entry, Path):
        yield key, entry
    elif isinstance(entry, dict | list):
        for name, item in entry.items() if isinstance(entry, dict) else enumerate(entry):
            yield from _paths(item, f"{key}.{name}".lstrip("."))


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Makes the folder and keeps other runs out, where the file system can lock."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made: {error.strerror}") from error
    if sys.platform == "win32":
        yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):
            try:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"{folder}: another run is writing here") from None
        yield
    finally:
        os.close(handle)


def remove_report(folder: Path) -> None:
    paged = (path for path in folder.glob("report/*.png") if re.fullmatch(_PAGED, path.stem))
    for path in (folder / PAGE, *(figure_path(folder, name) for name in _FIGURES), *paged):
        path.unlink(missing_ok=True)


def remove_results(folder: Path) -> None:
    """Removes the files that a run writes and their estimate, and no others."""
    remove_report(folder)
    for path in filter(is_from_converge, (folder / ESTIMATE, folder / CURVES)):
        path.unlink()
    for path in (
        *(folder / name for name in _result_names(folder)),
        *fields.snapshot_files(folder),
    ):
        path.unlink(missing_ok=True)
