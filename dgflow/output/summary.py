"""The content of summary.json, and the same in words."""

from collections.abc import Mapping, Sequence
from typing import Any

from dgflow.output.tables import Totals
from dgflow.records import Balance
from dgflow.wording import duration, figure

FORMAT = 1
_AT_REST = 1e-12  # 1/s


def water_summary(totals: Totals, outlets: Sequence[str], initial_storage: float) -> dict[str, Any]:
    """The part of the summary that comes from the rows."""
    volumes = dict(zip(Balance._fields, totals.volumes, strict=False))
    if volumes:
        stored = volumes.pop("surface_storage") + volumes.pop("subsurface_storage")
        volumes["storage_change"] = stored - float(initial_storage)
    peaks = zip(outlets, totals.peak, totals.peak_time, strict=True)
    return {
        "balance_error": totals.error / totals.water if totals.water else 0.0,
        "volumes_m3": volumes,
        "peaks": {name: {"discharge_m3_s": peak, "time_s": time} for name, peak, time in peaks},
    }


def steady_summary(rates: Mapping[str, float], stored: float) -> dict[str, Any]:
    """`rates` are positive inward, so that they sum to the imbalance."""
    # Water at rest has rates of round-off alone, which are no measure of each other.
    through = max(sum(map(abs, rates.values())) / 2, _AT_REST * stored)
    error = abs(sum(rates.values())) / through if through else 0.0
    return {"balance_error": error, "rates_m3_s": dict(rates)}


def in_words(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The peaks, the volumes and the balance error, each with its label."""
    if "rates_m3_s" in summary:
        lines = [
            (name.replace(".", " ", 1), f"{figure(abs(rate))} m3/s {'in' if rate > 0 else 'out'}")
            for name, rate in summary["rates_m3_s"].items()
            if rate
        ]
    else:
        lines = [(f"peak at {name}", _peak(**peak)) for name, peak in summary["peaks"].items()]
        lines += [
            (name.replace("_", " "), f"{figure(volume)} m3")
            for name, volume in summary["volumes_m3"].items()
            if volume or name in ("rain", "outflow")
        ]
    return [*lines, ("balance error", f"{summary['balance_error']:.1e} of the water involved")]


def _peak(discharge_m3_s: float, time_s: float) -> str:
    return f"{figure(discharge_m3_s)} m3/s at {duration(time_s)}" if discharge_m3_s else "no flow"
