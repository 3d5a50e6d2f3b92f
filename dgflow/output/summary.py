"""The content of summary.json, and the same in words."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import TYPE_CHECKING, Any

from dgflow.case import CaseSeries
from dgflow.process.declaration import Balance, Declaration, Sample
from dgflow.solutes.declaration import is_age, solutes_in
from dgflow.water.declaration import DISCHARGE, IN_SOIL, ON_SURFACE, STAGE, WATER, gauge_name
from dgflow.wording import age, duration, figure

if TYPE_CHECKING:
    from dgflow.setup.gauges import Gauge

FORMAT = 1
_AT_REST = 1e-12  # 1/s


class Totals:
    """The part of the summary that comes from the rows: their largest values, and the last."""

    def __init__(self, declared: Declaration, gauges: "Sequence[Gauge]" = ()) -> None:
        self._outlets, self._gauges = declared.discharges(), gauges
        self._balances = [(balance, *declared.terms(balance)) for balance in declared.all(Balance)]
        self._ages = {
            name: declared.terms(balance)[1][0].name
            for name, balance in solutes_in(declared).items()
            if is_age(balance)
        }
        self.kept: dict[str, Any] = {  # by the column's name, as a checkpoint holds it
            "peaks": {name: [0.0, 0.0] for name in self._outlets.values()},  # m3/s, at s
            "errors": {balance.name: 0.0 for balance in declared.all(Balance)},
            "involved": {balance.name: 0.0 for balance in declared.all(Balance)},
            "last": {},
        }

    def add(self, time: float, sample: Sample, initial: Mapping[str, float]) -> None:
        """`initial` is what the stores of each balance held at t = 0."""
        peaks, errors, involved = self.kept["peaks"], self.kept["errors"], self.kept["involved"]
        for name, (peak, _) in peaks.items():
            if sample[name] > peak:
                peaks[name] = [sample[name], time]
        for balance, accounts, stores in self._balances:
            name, supplied = balance.name, abs(initial[balance.name])
            disposed = sum([sample[store.name] for store in stores])
            for account in accounts:
                if account.sign > 0:
                    supplied += max(sample[account.name], 0.0)
                else:
                    disposed += sample[account.name]
            errors[name] = max(abs(sample[name]), errors[name])
            involved[name] = max(involved[name], supplied, abs(disposed))
        for index in range(len(self._gauges)):
            discharge, stage = (gauge_name(index, what) for what in (DISCHARGE, STAGE))
            highest = self.kept.setdefault("gauges", {})  # m3/s, at s, with a stage of m
            if discharge not in highest or sample[discharge] > highest[discharge][0]:
                highest[discharge] = [sample[discharge], time, sample[stage]]
        self.kept["last"] = sample

    def summary(self, initial: Mapping[str, float]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for balance, accounts, stores in self._balances:
            error, involved = self.kept["errors"][balance.name], self.kept["involved"][balance.name]
            found[balance.error_key] = error / involved if involved else 0.0
            totals = found.setdefault(balance.totals_key, {})
            if last := self.kept["last"]:
                totals |= {account.name: last[account.name] for account in accounts}
                held = sum(last[store.name] for store in stores)
                totals["storage_change"] = held - initial[balance.name]
        if (last := self.kept["last"]) and (
            water := last[ON_SURFACE.name] + last[IN_SOIL.name]
        ) > 0:
            found |= {f"{name}_mean_s": last[store] / water for name, store in self._ages.items()}
        found["peaks"] = {
            outlet: dict(zip(("discharge_m3_s", "time_s"), self.kept["peaks"][name], strict=True))
            for outlet, name in self._outlets.items()
        }
        if self._gauges:
            found["gauges"] = {one.name: self._of_gauge(i) for i, one in enumerate(self._gauges)}
        return found

    def _of_gauge(self, index: int) -> dict[str, float]:
        gauge, highest = self._gauges[index], self.kept.get("gauges", {})
        peak = highest.get(gauge_name(index, DISCHARGE), [0.0, 0.0, gauge.floor])
        keys = ("discharge_m3_s", "time_s", "stage_m", "x_m", "y_m", "area_m2")
        return dict(zip(keys, [*peak, *gauge.xy.tolist(), gauge.area], strict=True))


def steady_summary(rates: Mapping[str, float], stored: float) -> dict[str, Any]:
    """`rates` are positive inward, so that they sum to the imbalance."""
    # Water at rest has rates of round-off alone, which are no measure of each other.
    through = max(sum(map(abs, rates.values())) / 2, _AT_REST * stored)
    error = abs(sum(rates.values())) / through if through else 0.0
    return {"balance_error": error, "rates_m3_s": dict(rates)}


def of_series(series: CaseSeries) -> dict[str, Any]:
    """What was read, and the zone of a start that has none of its own, for the report."""
    found: dict[str, Any] = {"read": series.accounts} if series.accounts else {}
    if series.zone and series.start and not series.start.tzinfo:
        found["utc_offset_s"] = (series.zone.utcoffset(None) or timedelta()).total_seconds()
    return found


def in_words(summary: Mapping[str, Any], declared: Declaration) -> list[tuple[str, str]]:
    """The peaks, and each balance's totals and error, each with its label."""
    if steady := "rates_m3_s" in summary:
        lines = [
            (name.replace(".", " ", 1), f"{figure(abs(rate))} m3/s {'in' if rate > 0 else 'out'}")
            for name, rate in summary["rates_m3_s"].items()
            if rate
        ]
    else:
        lines = [(f"peak at {name}", _peak(**peak)) for name, peak in summary["peaks"].items()]
    for name, gauge in summary.get("gauges", {}).items():
        discharge, stage = gauge["discharge_m3_s"], f"stage {gauge['stage_m']:.3f} m"
        if steady:
            lines.append((f"gauge {name}", f"{figure(discharge)} m3/s, {stage}"))
        else:
            lines.append((f"peak at gauge {name}", f"{_peak(discharge, gauge['time_s'])}, {stage}"))
    solutes = solutes_in(declared)
    for balance in (one for one in declared.all(Balance) if one not in solutes.values()):
        shown = {account.name for account in declared.terms(balance)[0] if account.always_shown}
        lines += [
            (name.replace("_", " "), f"{figure(total)} {balance.unit}")
            for name, total in summary[balance.totals_key].items()
            if (total or name in shown) and not (steady and balance == WATER)
        ]
        error = f"{summary[balance.error_key]:.1e} of the {balance.name} involved"
        lines.append((balance.error_key.replace("_", " "), error))
    return lines + [(name, _of_solute(summary, name, one)) for name, one in solutes.items()]


def _of_solute(summary: Mapping[str, Any], name: str, balance: Balance) -> str:
    parts = []
    if (mean := summary.get(f"{name}_mean_s")) is not None:
        parts.append(f"a mean of {age(mean)} in the water that is held")
    elif (totals := summary[balance.totals_key]) and not is_age(balance):
        came, went, decayed, gain = (f"{figure(abs(total))} kg" for total in totals.values())
        parts += [f"{came} in", f"{went} out", *[f"{decayed} decayed"] * (decayed != "0 kg")]
        parts.append(f"{gain} {'less' if totals['storage_change'] < 0 else 'more'} in store")
    error = f"balance error {summary[balance.error_key]:.1e}"
    return "; ".join(filter(None, [", ".join(parts), error]))


def _peak(discharge_m3_s: float, time_s: float) -> str:
    return f"{figure(discharge_m3_s)} m3/s at {duration(time_s)}" if discharge_m3_s else "no flow"
