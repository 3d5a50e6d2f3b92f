"""convergence.json: which results it belongs to, and its content in words."""

import hashlib
import shlex
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from dgflow.errors import InputError
from dgflow.output.files import read_versioned
from dgflow.output.folder import ESTIMATE, is_from_converge

FORMAT = 1
UNSEEN = 1e-5  # an error that is not worth its digits, an order or a figure
HEADING = (
    "Estimated distance from the limit (relative L1), and what each refinement accounts for; "
    "? is unsure"
)


def checksums(folder: Path, names: Iterable[str]) -> dict[str, str]:
    """Of the files that an estimate is made for."""
    found = {}
    for name in names:
        with (folder / name).open("rb") as file:
            found[name] = hashlib.file_digest(file, "sha256").hexdigest()[:32]
    return found


def stored_estimate(folder: Path) -> dict[str, Any] | None:
    """Raises InputError if it is not that of the results beside it."""
    if not is_from_converge(folder / ESTIMATE):
        return None
    content = read_versioned(folder / ESTIMATE, FORMAT)
    try:
        current = content["checksums"] == checksums(folder, content["checksums"])
        table(content), advice(content), content["warnings"], content["status"]
    except (OSError, LookupError, TypeError, ValueError, AttributeError):
        current = False
    if not current:
        raise InputError(f"{folder / ESTIMATE}: was made for results that have since changed")
    return content


def percent(share: float) -> str:
    if share < UNSEEN:
        return f"< {100 * UNSEEN:g} %"
    return f"{100 * share:.2g} %" if share < 0.1 else f"{100 * share:,.0f} %"


def table(content: Mapping[str, Any]) -> list[list[str]]:
    """A row of headings, then one for each result that is not nil."""
    kinds = content["refinements"]
    rows = [["result", "error", *(f"{kind} (order)" for kind in kinds)]]
    for name, error in content["errors"].items():
        if name not in content["nil"]:
            parts = [_part(one["errors"][name], one["orders"][name]) for one in kinds.values()]
            rows.append([name, percent(error) + " ?" * (name in content["unsure"]), *parts])
    return rows


def _part(error: float, order: float | None) -> str:
    if order is None or error < UNSEEN:
        return percent(error)
    return f"{percent(error)} ({round(order, 1) + 0.0:.1f})"


def advice(content: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Each refinement's label and shell words, from the one that matters most."""
    kinds, most = content["refinements"], content["matters_most"]
    return [
        (
            f"finer {kind}" + " (these matter most)" * (kind == most),
            " ".join(f"--set {shlex.quote(word)}" for word in kinds[kind]["set"]),
        )
        for kind in sorted(kinds, key=lambda kind: kind != most)
    ]
