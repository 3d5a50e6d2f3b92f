"""The measurements at a gauge."""

from datetime import datetime

import numpy as np

from dgflow.case.observed import Measured, load_observed
from dgflow.case.tables import SeriesFile
from dgflow.errors import InputError


def observed_at_gauge(
    label: str, source: SeriesFile, start: datetime | None, area: float, end: float
) -> Measured:
    """Runoff that is given as a depth is over the `area` that drains to it (m2)."""
    try:
        measured = load_observed(source, start, area or np.nan, end, reverses=True)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    if np.isnan(measured.flows).any():
        raise InputError(
            f"{label}: {source.file.name} gives runoff as a depth, but no ground drains to this "
            "gauge; give a discharge"
        )
    return measured
