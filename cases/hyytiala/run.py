"""A boreal forest's evapotranspiration and throughfall, against the measurements."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas

import dgflow
from cases.benchmark import Report, load, main
from cases.figures import panels
from cases.scores import Curve

MEASURED = "processes/canopy/hyytiala_daily.csv"
DAY = 86400.0
PHOTONS = 2.1e-6  # mol of visible light in a joule of sunlight (Meek et al. 1984)
YEARLY, THROUGH = 330.0, 0.77  # mm; and the share of the rain from June to September
WEATHER = ("rain", "air_temperature", "shortwave", "humidity", "wind", "pressure")


def simulate(measured: pandas.DataFrame) -> pandas.DataFrame:
    """By date, each day's amounts (mm)."""
    dates = pandas.date_range("2000-01-01", periods=len(measured))
    warmth = measured["air_temperature_K"] - 273.15
    saturated = 610.8 * np.exp(17.27 * warmth / (warmth + 237.3))
    weather = measured[["time_s", "air_temperature_K", "wind_m_s", "pressure_Pa"]].assign(
        precipitation_m_s=measured["precipitation_fmi_m_s"],
        shortwave_W_m2=measured["par_mol_m2_s"].clip(lower=0) / PHOTONS,
        humidity=(1 - measured["vpd_Pa"] / saturated).clip(0, 1),
        leaf_area=np.where((dates.month >= 6) & (dates.month <= 9), 4.0, 3.5),
    )
    with TemporaryDirectory() as folder:
        weather.interpolate(limit_direction="both").to_csv(
            file := Path(folder, "w.csv"), index=False
        )
        changes = {f"forcing.{key}.file": str(file) for key in WEATHER}
        changes |= {"canopy.leaf_area_index": {"file": str(file), "column": "leaf_area"}}
        result = dgflow.run(load("hyytiala", changes | {"time.end": DAY * len(measured)}))
    totals = pandas.concat([result.balance, result.land], axis=1).filter(like="_m3")
    return 1e3 * totals.diff()[1:].set_index(dates)


def scores(days: pandas.DataFrame) -> tuple[float, float]:
    summer = days[(days.index.month >= 6) & (days.index.month <= 9)].sum()
    yearly = 365.25 * days["evapotranspiration_m3"].mean()
    return yearly, summer["throughfall_m3"] / summer["rain_m3"]


def measured_yearly(measured: pandas.DataFrame) -> tuple[float, float]:
    """In mm: as it stands, and with both turbulent fluxes raised to match the net radiation."""
    means = measured[["et_m_s", "sensible_heat_W_m2", "net_radiation_W_m2"]].dropna().mean()
    vapour, sensible, radiation = means
    yearly = 1e3 * 365.25 * DAY * vapour
    return yearly, yearly * radiation / (sensible + 2.47e9 * vapour)


def study() -> Report:
    figure, (months, years) = panels("By month", "By year", time="", label="mm")
    report = Report("Hyytiälä", figure)
    if (measured := report.read(MEASURED)) is None:
        return report
    days = simulate(measured)
    days["measured"] = 1e3 * DAY * measured["et_m_s"].to_numpy()
    for panel, by, count in (months, days.index.month, 11), (years, days.index.year, 1):
        sums = days.groupby(by).sum() / count
        curves = {name: Curve(sums.index.to_numpy(), sums[name].to_numpy()) for name in sums}
        panel.line(curves["evapotranspiration_m3"], "evapotranspiration")
        panel.line(curves["interception_m3"], "of which from wet leaves")
        panel.measured(curves["measured"])
        panel.axes.set_ylim(bottom=0)
        panel.axes.margins(x=0.02)
    yearly, through = scores(days)
    goal = f"evapotranspiration within 15 % of {YEARLY:.0f} mm a year"
    report.claim(goal, f"{yearly:.0f} mm", abs(yearly / YEARLY - 1) <= 0.15)
    goal = f"summer throughfall within 15 % of {THROUGH} of the rain"
    report.claim(goal, f"{through:.2f}", abs(through / THROUGH - 1) <= 0.15)
    dry = days[(days["rain_m3"] < 0.01) & days.index.month.isin(range(6, 10))].dropna().mean()
    columns = ("dgflow", "measured", "measured, with the energy balance closed")
    totals = (yearly, *measured_yearly(measured))
    rows = [
        {"mm": "a year"} | {c: f"{total:.0f}" for c, total in zip(columns, totals, strict=True)}
    ]
    rows.append({"mm": "a dry summer day", "dgflow": f"{dry['evapotranspiration_m3']:.2f}"})
    rows[-1]["measured"] = f"{dry['measured']:.2f}"
    report.tables.append(rows)
    return report


if __name__ == "__main__":
    main(study)
