"""Curves, and the measures by which they are compared."""

from typing import NamedTuple

import numpy as np

from dgflow.arrays import Floats


class Curve(NamedTuple):
    x: Floats  # a time in seconds, except for water tables
    y: Floats

    def at(self, x: Floats | float) -> Floats:
        return np.interp(x, self.x, self.y)

    def until(self, end: float) -> "Curve":
        return Curve(self.x[self.x <= end], self.y[self.x <= end])

    @property
    def peak(self) -> float:
        return float(self.y.max())

    @property
    def volume(self) -> float:
        return float(np.trapezoid(self.y, self.x))

    @property
    def onset(self) -> float:
        """When the curve first passes a twentieth of its peak."""
        level = self.peak / 20
        i = max(int(np.argmax(self.y > level)), 1)
        return float(np.interp(level, self.y[i - 1 : i + 1], self.x[i - 1 : i + 1]))


def l1_error(curve: Curve, reference: Curve) -> float:
    """The area between the curves, as a share of the area under the reference."""
    x = np.linspace(reference.x[0], reference.x[-1], 4001)
    return float(np.abs(curve.at(x) - reference.at(x)).sum() / np.abs(reference.at(x)).sum())


def nash_sutcliffe(curve: Curve, measured: Curve) -> float:
    """At the measured points."""
    return float(1 - np.mean((curve.at(measured.x) - measured.y) ** 2) / measured.y.var())
