"""What a user wrote, and may have meant, as a message shows it."""

import difflib
from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path

import numpy as np
from pydantic import BaseModel


def suggestion(word: str, choices: Iterable[str]) -> str:
    nearest = difflib.get_close_matches(word[:80].lower().replace(" ", "_"), list(choices), 1, 0.5)
    return f' (did you mean "{nearest[0]}"?)' if nearest else ""


def show(value: object) -> str:
    """A value much as the user wrote it, kept short."""
    if isinstance(value, np.ndarray):
        return f"<array of shape {value.shape}>"
    if callable(value):
        return f"<function {getattr(value, '__qualname__', type(value).__name__)}>"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        text = f"[{', '.join(map(show, value[:20]))}]"
    elif isinstance(value, str | Path):
        text = '"' + "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value)) + '"'
    elif isinstance(value, Mapping | BaseModel):
        text = "{...}"
    else:
        text = value.isoformat() if isinstance(value, date) else str(value)
    return text if len(text) <= 120 else text[:117] + "..."
