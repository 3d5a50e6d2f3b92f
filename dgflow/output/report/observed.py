"""Measured discharge beside the simulated, and the scores of one against the other."""

from collections.abc import Mapping, Sequence
from datetime import timedelta, timezone
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas

from dgflow.arrays import Floats
from dgflow.case import document
from dgflow.case.observed import load_observed
from dgflow.case.tables import SeriesFile
from dgflow.errors import InputError
from dgflow.output.folder import CASE
from dgflow.wording import figure


class Observed(NamedTuple):
    """The measurements that fall within the run."""

    outlet: str
    times: Floats  # s
    values: Floats  # m3/s
    simulated: Floats  # m3/s, interpolated between the rows
    account: str = ""  # of what was read
    doubts: Sequence[str] = ()


def gauge_of(folder: Path, given: Mapping[str, Any]) -> SeriesFile | None:
    """The file that is given, or else the case's `output.observed` with the keys that are given."""
    keys = dict(given)
    if "file" not in keys and (folder / CASE).is_file():
        keys = document.read(folder / CASE).get("output", {}).get("observed", {}) | keys
    if keys and "file" not in keys:
        flag = next(iter(keys)).replace("_", "-")
        raise InputError(f"--{flag} needs --observed, or output.observed in the case")
    try:
        return SeriesFile(**keys) if keys else None
    except InputError as error:
        raise InputError(f"observed discharge: {str(error).partition(': ')[2]}") from error


def compare(
    gauge: SeriesFile,
    hydrograph: pandas.DataFrame,
    outlets: Sequence[str],
    outlet: str | None,
    area: float,
    zone: float | None,
) -> Observed:
    """At the first outlet, unless another is named. `zone` is the offset of the run's clock (s)."""
    if not outlets:
        raise InputError(f"{gauge.file}: the run has no outlet to compare this with")
    if (outlet := outlet or outlets[0]) not in outlets:
        raise InputError(f"there is no outlet {outlet!r}; the outlets are {', '.join(outlets)}")
    start = hydrograph["datetime"][0].to_pydatetime() if "datetime" in hydrograph else None
    if start and not start.tzinfo and zone is not None:
        start = start.replace(tzinfo=timezone(timedelta(seconds=zone)))
    rows = hydrograph["time_s"].to_numpy()
    times, values, account, doubts = load_observed(gauge, start, area, rows[-1])
    flows = hydrograph.iloc[:, outlets.index(outlet) - len(outlets)].to_numpy()
    return Observed(outlet, times, values, np.interp(times, rows, flows), account, doubts)


def scores(observed: Observed) -> list[tuple[str, str]]:
    """Those that the measurements define, each with its label."""
    measured, simulated = observed.values, observed.simulated
    squared = float(np.mean((simulated - measured) ** 2))
    found = [(f"measurements at {observed.outlet}", f"{len(measured):,}")]
    if np.ptp(measured):
        found.append(("Nash-Sutcliffe efficiency", f"{1 - squared / measured.var():.3f}"))
    if np.ptp(measured) and np.ptp(simulated) and measured.mean():
        correlation = np.corrcoef(measured, simulated)[0, 1]
        ratios = simulated.std() / measured.std(), simulated.mean() / measured.mean()
        distance = np.linalg.norm(np.array([correlation, *ratios]) - 1)  # Gupta et al. (2009)
        found.append(("Kling-Gupta efficiency", f"{1 - distance:.3f}"))
    found.append(("root-mean-square error", f"{figure(squared**0.5)} m3/s"))
    if measured.mean():
        found.append(
            ("bias of the mean", f"{100 * (simulated.mean() / measured.mean() - 1):+.1f} %")
        )
    return found
