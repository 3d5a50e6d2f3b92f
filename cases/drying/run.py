"""Drying and capillary rise on ordinary layers, against converged solutions."""

import numpy as np

import dgflow
from cases.benchmark import Report, load, main
from cases.drying.converged import drying, steady_rise
from cases.figures import panels
from cases.scores import Curve

TEXTURES = ("sand", "loam", "clay")
LAYERS = {"6 from 5 cm": (6, 0.05), "8 from 5 cm": (8, 0.05), "16 from 1 cm": (16, 0.01)}
DEMAND = 5e-3 / 86400  # m/s


def _case(texture: str, layers: int, top_layer: float) -> dgflow.Case:
    changes = {"soil.0.texture": texture, "mesh.layers": layers, "mesh.top_layer": top_layer}
    return load("drying", changes)


def evaporated(texture: str, layers: int, top_layer: float) -> Curve:
    balance = dgflow.run(_case(texture, layers, top_layer)).balance
    return Curve(balance["time_s"].to_numpy(), balance["evapotranspiration_m3"].to_numpy())


def rise(texture: str, layers: int, top_layer: float, depth: float) -> float:
    """From a water table so deep (m/s)."""
    table = [{"on": "bottom", "kind": "pressure_head", "value": 0}]
    changes = {"time": {"steady": True}, "mesh.depth": depth, "boundary": table}
    result = dgflow.run(_case(texture, layers, top_layer).with_values(changes))
    return float(-result.summary["rates_m3_s"]["evapotranspiration"])


def study() -> Report:
    figure, drawn = panels(*TEXTURES, time="day", label="evaporation (mm)", scale=1e3)
    report, rows = Report("Drying on ordinary layers", figure), []
    errors: dict[str, list[float]] = {}
    for texture, panel in zip(TEXTURES, drawn, strict=True):
        times = np.linspace(0, 30 * 86400, 61)
        limit = Curve(times, drying(texture, 1.0, 1.5, DEMAND, times))
        panel.reference(limit, "converged")
        exact = {"drying for 30 days": (limit.y[-1], 1e3, "mm")}
        exact |= {f"rise from {d} m": (steady_rise(texture, d), 8.64e7, "mm/day") for d in (1, 2)}
        found = {}
        for name, layers in LAYERS.items():
            panel.line(curve := evaporated(texture, *layers), name)
            found[name] = [curve.y[-1], *(rise(texture, *layers, depth) for depth in (1, 2))]
        for index, (what, (value, scale, unit)) in enumerate(exact.items()):
            off = {name: 100 * (values[index] / value - 1) for name, values in found.items()}
            errors.setdefault(what, []).extend(list(off.values())[:2])
            row = {"soil": "" if index else texture, "": what}
            row["converged"] = (
                f"{np.format_float_positional(scale * value, 3, fractional=False)} {unit}"
            )
            rows.append(row | {name: f"{error:+.1f} %" for name, error in off.items()})
    report.tables.append(rows)
    for (what, found_errors), bound in zip(errors.items(), (15, 10, 10), strict=True):
        worst = max(map(abs, found_errors))
        report.claim(f"{what} within {bound} % on 6 and 8 layers", f"{worst:.1f} %", worst <= bound)
    return report


if __name__ == "__main__":
    main(study)
