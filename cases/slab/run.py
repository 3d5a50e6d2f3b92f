"""A tight slab in a permeable slope, against an independent finite-volume solution."""

from cases.benchmark import Changes, Report, load, main, split
from cases.figures import panels
from cases.hillslopes import refine


def changes(times: int) -> Changes:
    return {"mesh.layers": split(load("slab").mesh.layers, times)}


def study() -> Report:
    figure, [panel] = panels("Slab")
    report = Report("Slab", figure)
    report.tables.append(refine(report, panel, "slab", "slab", changes, "finite volumes"))
    return report


if __name__ == "__main__":
    main(study)
