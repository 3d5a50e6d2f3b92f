"""Nine cases of HYDRUS-1D, DuMux, ParFlow, openRE and SWASHES, against their stored results."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas
from matplotlib.figure import Figure

import dgflow
from cases.benchmark import Claim, Report, main
from cases.figures import Panel
from cases.peers import setups
from cases.scores import Curve

# HYDRUS-1D 4.08 on the grass, with steps of 0.01 day and no table of the soil. By omega_c, its
# evaporation, transpiration and drainage (m).
HYDRUS_TIGHT = {
    1: (0.10429, 1.2374, 0.36609),
    0.5: (0.10406, 1.2535, 0.35018),
    0: (0.10379, 1.2752, 0.32870),
}


class Outcome(NamedTuple):
    claims: list[Claim]
    title: str
    label: str  # of the curves' values, with their unit
    ours: Curve
    theirs: dict[str, Curve]
    time: str = "day"


class Pair:
    """A run beside the peer's table."""

    def __init__(self, name: str, folder: Path) -> None:
        self.result = dgflow.run(getattr(setups, name)(folder))
        self.stored = pandas.read_csv(folder / "reference.csv")

    def ours(self, column: str, scale: float = 1e3) -> Curve:
        balance = self.result.balance
        return Curve(balance["time_s"].to_numpy(), scale * balance[column].to_numpy())

    def theirs(self, column: str, scale: float = 1e3) -> Curve:
        rows = self.stored.dropna(subset=column)
        return Curve(rows["time_s"].to_numpy(float), scale * rows[column].to_numpy())


def _gap(ours: Curve, theirs: Curve) -> np.ndarray:
    return np.abs(ours.at(theirs.x) - theirs.y)


def _within(what: str, found: float, bound: float, unit: str) -> Claim:
    return Claim(
        f"{what} within {bound:g} {unit}",
        f"{found:.{3 if abs(found) > 10 else 2}g} {unit}",
        abs(found) <= bound,
    )


def _total(ours: Curve, theirs: Curve) -> float:
    return float(100 * (ours.at(theirs.x[-1]) / theirs.y[-1] - 1))


def phydrus_2yr_et(pair: Pair) -> Outcome:
    taken = _total(pair.ours("evapotranspiration_m3"), pair.theirs("hydrus_cum_et_m"))
    drained = _total(pair.ours("boundary_inflow_m3", -1e3), pair.theirs("hydrus_cum_drainage_m"))
    converged = 100 * (pair.ours("boundary_inflow_m3", -1).y[-1] / HYDRUS_TIGHT[1][2] - 1)
    claims = [
        _within("grass: HYDRUS's evapotranspiration", taken, 1.5, "%"),
        _within("grass: HYDRUS's drainage", drained, 1.5, "%"),
        _within("grass: its drainage with short steps", converged, 1.5, "%"),
    ]
    curves = pair.ours("subsurface_storage_m3"), {"HYDRUS-1D": pair.theirs("hydrus_storage_m")}
    return Outcome(claims, "Grass", "storage (mm)", *curves)


def lgar_bushland(pair: Pair) -> Outcome:
    ours, theirs = pair.ours("subsurface_storage_m3"), pair.theirs("hydrus_storage_m")
    claim = _within("Bushland: HYDRUS's storage", _gap(ours, theirs).max(), 27, "mm")
    return Outcome([claim], "Bushland", "storage (mm)", ours, {"HYDRUS-1D": theirs})


def kwb_bare_sand(pair: Pair) -> Outcome:
    ours, fine = pair.ours("evapotranspiration_m3"), pair.theirs("converged_cum_evaporation_m")
    hydrus = pair.theirs("rerun_cum_evaporation_m")
    claim = _within("bare sand: the converged evaporation", _total(ours, fine), 1.5, "%")
    ours, hydrus = (Curve(fine.x, curve.at(fine.x) - fine.y) for curve in (ours, hydrus))
    label = "error in evaporation (mm)"
    return Outcome([claim], "Bare sand", label, ours, {"HYDRUS-1D": hydrus})


def openre_10yr(pair: Pair) -> Outcome:
    ours, theirs = pair.ours("subsurface_storage_m3"), pair.theirs("openre_storage_m")
    found = np.sqrt(np.mean(_gap(ours, theirs) ** 2))
    claim = _within("ten years: openRE's storage, RMS,", found, 0.3, "mm")
    return Outcome([claim], "Ten years", "storage (mm)", ours, {"openRE": theirs})


def lgar_layered_storm(pair: Pair) -> Outcome:
    ours, theirs = pair.ours("outflow_m3"), pair.theirs("hydrus_cum_runoff_m")
    claim = _within("layered storm: HYDRUS's runoff", _gap(ours, theirs).max(), 0.8, "mm")
    return Outcome([claim], "Layered storm", "runoff (mm)", ours, {"HYDRUS-1D": theirs}, "h")


def vanderborght_infiltration(pair: Pair) -> Outcome:
    held, theirs = pair.ours("subsurface_storage_m3"), pair.theirs("dumux_cum_infiltration_m")
    ours = Curve(held.x, held.y - held.y[0])
    claim = _within("dry clay: DuMux's infiltration", _gap(ours, theirs).max(), 0.7, "mm")
    return Outcome([claim], "Dry clay", "infiltration (mm)", ours, {"DuMux": theirs}, "h")


def vanderborght_evaporation(pair: Pair) -> Outcome:
    total = pair.ours("evapotranspiration_m3", 1e3 * setups.DAY)
    ours = Curve(total.x, np.gradient(total.y, total.x, edge_order=2))
    theirs = pair.theirs("dumux_evaporation_m_s", 1e3 * setups.DAY)
    found = 100 * _gap(ours, theirs).sum() / theirs.y.sum()
    claim = _within("drying loam: DuMux's rate", found, 3.5, "%")
    return Outcome([claim], "Drying loam", "evaporation (mm/day)", ours, {"DuMux": theirs}, "h")


def parflow_crater2d(pair: Pair) -> Outcome:
    probes, last = pair.result.probes, pair.stored[pair.stored.time_s == pair.stored.time_s.max()]
    theta = probes.set_index("time_s")[[f"{name}_theta" for name in last.probe]]
    ours = (theta.loc[last.time_s.iloc[0]] - theta.iloc[0]).to_numpy()
    theirs = (last.theta - last.initial_theta).to_numpy()
    found = 100 * np.abs(ours - theirs).sum() / np.abs(theirs).sum()
    claim = _within("crater: ParFlow's gain in water content", found, 20, "%")
    first = (last.x_m == last.x_m.min()).to_numpy()
    drawn = [Curve(last.z_m.to_numpy(float)[first], gain[first]) for gain in (ours, theirs)]
    return Outcome([claim], "Crater", "gain in θ", drawn[0], {"ParFlow": drawn[1]}, "z (m)")


def macdonald_rain(pair: Pair) -> Outcome:
    x, last = pair.stored.x_m.to_numpy(), pair.result.probes.iloc[-1]
    ours = Curve(x, last[[f"{name}_ponding_m" for name in pair.stored.probe]].to_numpy(float))
    wave, full = (
        Curve(x, pair.stored[f"{n}_depth_m"].to_numpy()) for n in ("diffusive", "swashes")
    )
    claims = [
        _within("channel: the diffusive wave's depth", 1e3 * _gap(ours, wave).max(), 2, "mm"),
        _within("channel: that with inertia", 1e3 * _gap(ours, full).max(), 65, "mm"),
    ]
    return Outcome(claims, "Channel", "depth (m)", ours, {"SWASHES": full}, "x (m)")


COMPARISONS: list[Callable[[Pair], Outcome]] = [
    *(phydrus_2yr_et, lgar_bushland, kwb_bare_sand, openre_10yr, lgar_layered_storm),
    *(vanderborght_infiltration, vanderborght_evaporation, parflow_crater2d, macdonald_rain),
]


def study() -> Report:
    figure = Figure(figsize=(11, 8.5), layout="constrained")
    report = Report("Other codes' own cases", figure)
    report.path("peers/phydrus_2yr_et/ATMOSPH.IN")
    for compare, axes in zip(COMPARISONS, figure.subplots(3, 3).flat, strict=True):
        if not (file := report.path(f"peers/{compare.__name__}/reference.csv")):
            continue
        outcome = compare(Pair(compare.__name__, file.parent))
        report.claims += outcome.claims
        panel = Panel(axes, outcome.title, outcome.time, outcome.label, 1.0)
        panel.line(outcome.ours, "dgflow")
        for name, curve in outcome.theirs.items():
            (panel.reference if len(curve.x) > 50 else panel.measured)(curve, name)
    return report


if __name__ == "__main__":
    main(study)
