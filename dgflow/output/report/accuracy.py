"""The page's section on the estimate of `dgflow converge`."""

from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import NamedTuple

from dgflow.errors import InputError
from dgflow.output import convergence
from dgflow.output.folder import CURVES

_HEADING = "<h2>Numerical error</h2>"


class Accuracy(NamedTuple):
    html: str
    png: bytes = b""
    remarks: Sequence[str] = ()  # for the terminal
    caption: str = "The results that are furthest from their limits, and what refining changes."


def accuracy_of(folder: Path) -> Accuracy:
    try:
        content = convergence.stored_estimate(folder)
    except InputError as error:
        text = f"No estimate is shown. {error}; run dgflow converge again."
        return Accuracy(f'{_HEADING}\n<p class="warning">{escape(text)}</p>', remarks=[text])
    if content is None:
        return Accuracy(f"{_HEADING}\n<p>Not estimated; <code>dgflow converge</code> does so.</p>")
    headings, *rows = convergence.table(content)
    parts = [
        _HEADING,
        f"<p>{convergence.HEADING}.</p>",
        *(f'<p class="warning">{escape(text)}</p>' for text in content["warnings"]),
        '<table class="grid">',
        row_of("th", headings),
        *(row_of("td", row) for row in rows),
        "</table>",
        *(
            f"<p>For {escape(label)}: <code>{escape(words)}</code></p>"
            for label, words in convergence.advice(content)
        ),
    ]
    return Accuracy("\n".join(parts), (folder / CURVES).read_bytes())


def row_of(tag: str, cells: Sequence[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"
