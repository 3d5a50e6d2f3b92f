"""Ponding on a closed column as its layers thicken, with either coupling."""

from scipy.integrate import quad

from cases.benchmark import Changes, Report, load, main, simulate
from cases.figures import panels
from cases.scores import Curve

RAIN = 5.55e-6 * 3000  # m
FIRST_ORDER = {"coupling": {"kind": "first_order", "coefficient": 0.25}}
SWAPPED_BACK = {"soil.0.alpha": 1.9, "soil.0.n": 6}
RUNS = {
    "first-order": FIRST_ORDER,
    "hybrid": {},
    "hybrid, α = 1.9 /m, n = 6": SWAPPED_BACK,
}


def exact_pond(changes: Changes) -> float:
    """The rain, less the air that the soil held above its water table."""
    case = load("ponding", changes)
    soil = case.soil[0]

    def air(height: float) -> float:
        saturation = (1 + (soil.alpha * height) ** soil.n) ** (1 / soil.n - 1)
        return (soil.theta_s - soil.theta_r) * (1 - saturation)

    return RAIN - quad(air, 0, case.initial.water_table_depth)[0]


def pond(changes: Changes, centimetres: int) -> Curve:
    probes = simulate("ponding", changes | {"mesh.layers": 320 // centimetres}).result.probes
    return Curve(probes["time_s"].to_numpy(), probes["top_ponding_m"].to_numpy())


def study() -> Report:
    figure, row = panels(*(name.capitalize() for name in RUNS), label="pond (mm)", scale=1e3)
    report = Report("Coupling against resolution", figure)
    rows = {size: {"last pond (mm), layers of": f"{size} cm"} for size in (80, 40, 20, 10, 5, 1)}
    last, worst = {"last pond (mm), layers of": "exact"}, 0.0
    for (name, changes), panel in zip(RUNS.items(), row, strict=True):
        for size in rows:
            curve = pond(changes, size)
            rows[size][name] = f"{1e3 * curve.y[-1]:.2f}"
            panel.line(curve, f"{size} cm")
        exact = exact_pond(changes)
        last[name], worst = f"{1e3 * exact:.2f}", max(worst, abs(curve.y[-1] / exact - 1))
        panel.reference(Curve(curve.x[[200, -1]], exact + 0 * curve.y[:2]), "exact")
        panel.axes.set_ylim(-0.5, 17.5)
    report.tables.append([*rows.values(), last])
    report.claim(
        "both couplings reach the exact pond, to 1 %", f"{100 * worst:.2f} %", worst < 0.01
    )
    return report


if __name__ == "__main__":
    main(study)
