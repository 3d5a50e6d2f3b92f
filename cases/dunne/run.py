"""Saturation excess on a gentle slope, against ParFlow."""

from functools import partial

from cases.benchmark import Changes, Report, main
from cases.figures import panels
from cases.hillslopes import refine

WATER_TABLES = {"dunne_05": 0.5, "dunne_10": 1.0}


def changes(name: str, times: int = 1) -> Changes:
    layers = {"mesh.layers": 20 * times, "mesh.top_layer": 0.02 / times}
    return layers | {"initial.water_table_depth": WATER_TABLES[name]}


def study() -> Report:
    figure, row = panels(*(f"Water table {depth:g} m deep" for depth in WATER_TABLES.values()))
    report, rows = Report("Saturation excess", figure), []
    for name, panel in zip(WATER_TABLES, row, strict=True):
        rows += refine(report, panel, "dunne", name, partial(changes, name))
    report.tables.append(rows)
    return report


if __name__ == "__main__":
    main(study)
