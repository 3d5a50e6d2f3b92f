"""A river's waves damped by the aquifer beside it, against Lal's linear solution."""

from typing import NamedTuple

import numpy as np

from cases.benchmark import Changes, Report, Row, Run, main, simulate
from cases.figures import panels
from cases.scores import Curve
from cases.valleys import HALVES
from dgflow.arrays import Floats

BASE, AMPLITUDE, PERIOD, DISTANCE = 509.70, 141.58, 18000.0, 15240.0
WIDTH, SLOPE, MANNING, LEAKANCE = 30.48, 1e-3, 0.03858, 1.402e-4
KS, YIELD, FAR = 3.048e-3, 0.25, 213.5
THICKNESS = 67.05 - SLOPE * DISTANCE / 2  # saturated, halfway to the gauge
FREQUENCY = 2 * np.pi / PERIOD


class Wave(NamedTuple):
    """At the gauge, against the inflow."""

    damping: float  # minus the logarithm of the ratio of the amplitudes
    lag: float  # s

    @classmethod
    def of(cls, exponent: complex) -> "Wave":
        return cls(-exponent.real, -exponent.imag / FREQUENCY)

    def curve(self, times: Floats) -> Curve:
        swing = AMPLITUDE * np.exp(-self.damping) * np.sin(FREQUENCY * (times - self.lag))
        return Curve(times, BASE + swing)

    def row(self, name: str) -> Row:
        return {"run": name, "damping": f"{self.damping:.3f}", "lag (min)": f"{self.lag / 60:.1f}"}


# Lal's constants, as MODFLOW 6's examples give them.
LAL = {
    "sealed": Wave.of((-0.04779 - 0.3608j) * DISTANCE / 4894.3),
    "leaky": Wave.of((-0.1785 - 0.3409j) * DISTANCE / 4894.3),
}
SEALED = {"river.0.bed.conductivity": 0, "mesh.cells": [26, 1], "mesh.layers": 4}
DUPUIT = {"soil.0.ks": [KS, 100 * KS]}
OPEN = {"soil.0.ks": np.diag([KS, 1000 * KS, 1000 * KS]).tolist()}


def linear_wave(leakance: float) -> Wave:
    """A small diffusive wave, which leaks through the floor into Dupuit's aquifer on both sides."""
    depth = (BASE / WIDTH * MANNING / SLOPE**0.5) ** 0.6
    celerity, diffusivity = 5 / 3 * BASE / (WIDTH * depth), BASE / (2 * WIDTH * SLOPE)
    decay = np.sqrt(1j * FREQUENCY * YIELD / (KS * THICKNESS))  # across the valley, 1/m
    aquifer = 2 * KS * THICKNESS * decay * np.tanh(decay * FAR) / WIDTH  # as a leakance
    uptake = 1j * FREQUENCY + leakance * aquifer / (leakance + aquifer)
    root = np.sqrt(celerity**2 + 4 * diffusivity * uptake)
    return Wave.of((celerity - root) / (2 * diffusivity) * DISTANCE)


def inflow(time: float) -> float:
    return (BASE + AMPLITUDE * np.sin(FREQUENCY * time)) / HALVES


def waves(changes: Changes) -> tuple[Run, Wave]:
    """The wave is the first harmonic of the last period."""
    run = simulate("bank_storage", {"boundary.0.value": inflow} | changes)
    times, half = run.gauged("gauge_m3_s")
    last, whole = times > times[-1] - PERIOD, HALVES * half
    harmonic = 2j * np.mean((whole * np.exp(-1j * FREQUENCY * times))[last])
    return run._replace(curve=Curve(times, whole)), Wave.of(np.log(harmonic / AMPLITUDE))


def claim(report: Report, goal: str, found: Wave, expected: Wave) -> None:
    off = np.divide(found, expected) - 1
    report.claim(goal, ", ".join(f"{100 * share:+.1f} %" for share in off), max(abs(off)) <= 0.1)


def study() -> Report:
    figure, [left, right] = panels("Sealed bed", "Leaky bed", time="h")
    report = Report("Bank storage", figure)
    sealed, leaky, dupuit, opened = map(waves, (SEALED, {"mesh.cells": [13, 16]}, DUPUIT, OPEN))
    found = {
        "sealed: Lal": LAL["sealed"],
        "linear wave": linear_wave(0.0),
        "dgflow": sealed[1],
        "leaky: Lal": LAL["leaky"],
        "linear wave, with Dupuit's aquifer": linear_wave(LEAKANCE),
        "dgflow, 13 m across": leaky[1],
        "dgflow, 27 m across": waves({})[1],
        "27 m, soil that drains 4 times faster": waves({"soil.0.alpha": 8})[1],
        "27 m, vertical K × 100": dupuit[1],
        "27 m, K × 1,000 across and vertically": opened[1],
    }
    report.tables.append([wave.row(name) for name, wave in found.items()])
    claim(report, "sealed: Lal's damping and lag within 10 %", sealed[1], LAL["sealed"])
    claim(report, "leaky: the same", leaky[1], LAL["leaky"])
    goal = "leaky, with Dupuit's flow: the linear wave's within 10 %"
    claim(report, goal, dupuit[1], linear_wave(LEAKANCE))
    times = np.linspace(0, 2 * PERIOD, 200)
    for panel, bed, (run, _) in (left, "sealed", sealed), (right, "leaky", leaky):
        panel.line(run.curve, "dgflow")
        panel.reference(LAL[bed].curve(times), "Lal (2001)")
        panel.axes.set_ylim(370, 690)
    right.line(opened[0].curve, "dgflow, K × 1,000")
    return report


if __name__ == "__main__":
    main(study)
