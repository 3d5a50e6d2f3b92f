"""Measured discharge beside the simulated, and the scores of one against the other."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta, timezone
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
from dgflow.setup.observations import observed_at_gauge
from dgflow.wording import figure


class Observed(NamedTuple):
    """The measurements that fall within the run."""

    outlet: str  # or a gauge
    times: Floats  # s
    values: Floats  # m3/s
    simulated: Floats  # m3/s, interpolated between the rows
    account: str = ""  # of what was read
    doubts: Sequence[str] = ()


def gauge_of(folder: Path, given: Mapping[str, Any]) -> SeriesFile | None:
    """The file that is given, or else the case's `output.observed` with the keys that are given."""
    stored = {} if "file" in given else case_tables(folder).get("output", {}).get("observed", {})
    return _source(given, stored, "output.observed")


def case_tables(folder: Path) -> dict[str, Any]:
    return document.read(folder / CASE) if (folder / CASE).is_file() else {}


def _source(given: Mapping[str, Any], stored: Mapping[str, Any], key: str) -> SeriesFile | None:
    keys = dict(given) if "file" in given else {**stored, **given}
    if keys and "file" not in keys:
        flag = next(iter(keys)).replace("_", "-")
        raise InputError(f"--{flag} needs --observed, or {key} in the case")
    try:
        return SeriesFile(**keys) if keys else None
    except InputError as error:
        label = key if key.startswith("gauge") else "observed discharge"
        raise InputError(f"{label}: {str(error).partition(': ')[2]}") from error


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
    start, rows = _start(hydrograph, zone), hydrograph["time_s"].to_numpy()
    times, values, account, doubts = load_observed(gauge, start, area, rows[-1])
    flows = hydrograph.iloc[:, outlets.index(outlet) - len(outlets)].to_numpy()
    return Observed(outlet, times, values, np.interp(times, rows, flows), account, doubts)


def _start(table: pandas.DataFrame, zone: float | None) -> datetime | None:
    start = table["datetime"][0].to_pydatetime() if "datetime" in table else None
    if start and not start.tzinfo and zone is not None:
        start = start.replace(tzinfo=timezone(timedelta(seconds=zone)))
    return start


def gauge_column(table: pandas.DataFrame, index: int, stage: bool = False) -> Floats:
    """By its place, since a heading may have been made safe for spreadsheets."""
    return np.asarray(table.iloc[:, 1 + ("datetime" in table) + 2 * index + stage])


def compare_gauges(
    folder: Path,
    table: pandas.DataFrame,
    summary: Mapping[str, Any],
    chosen: str | None,
    given: Mapping[str, Any],
) -> dict[str, Observed]:
    """Each against its own `observed`. The keys that are `given` are for the `chosen` one."""
    stored = {
        one.get("name"): one.get("observed", {}) for one in case_tables(folder).get("gauge", [])
    }
    start, rows = _start(table, summary.get("utc_offset_s")), table["time_s"].to_numpy()
    gauges, found = summary["gauges"], {}
    for index, (name, gauge) in enumerate(gauges.items()):
        key = f"gauge.{index}.observed"
        if source := _source(given if name == chosen else {}, stored.get(name, {}), key):
            times, values, account, doubts = observed_at_gauge(
                key, source, start, gauge["area_m2"], rows[-1]
            )
            simulated = np.interp(times, rows, gauge_column(table, index))
            found[name] = Observed(name, times, values, simulated, account, doubts)
    return found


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
