"""Retention and conductivity laws, and the cubic tables that stand for them in kernels.

A law maps the scaled suction s = alpha * |psi| > 0 to (ln Se, ln kr). Logarithms keep their digits
both near saturation and in dry soil.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dgflow.arrays import Floats

Law = Callable[[Floats], tuple[Floats, Floats]]


@dataclass(frozen=True)
class VanGenuchten:
    """Eqs. 7 and 8; with an air entry, in the form of Ippisch, Vogel and Bastian (2006)."""

    n: float
    connectivity: float = 0.5
    entry: float = 0.0  # alpha times the air-entry suction

    def __call__(self, s: Floats) -> tuple[Floats, Floats]:
        saturation, pores = self._unscaled(np.maximum(s, self.entry))
        if self.entry > 0:
            at_entry = self._unscaled(np.array([self.entry]))
            saturation, pores = saturation - at_entry[0], pores - at_entry[1]
        return saturation, self.connectivity * saturation + 2 * pores

    def _unscaled(self, s: Floats) -> tuple[Floats, Floats]:
        m, power = 1 - 1 / self.n, self.n * np.log(s)
        emptied = m * np.logaddexp(0, -np.minimum(power, 600))  # -ln (1 - Se^(1/m))^m
        pores = np.where(
            emptied > 1, np.log1p(-np.exp(-np.maximum(emptied, 1))), np.log(-np.expm1(-emptied))
        )
        return -m * np.logaddexp(0, power), pores


@dataclass(frozen=True)
class BrooksCorey:
    """Brooks and Corey (1964); s is the suction over the air-entry suction."""

    pore_size_index: float
    exponent: float  # kr = Se^exponent

    def __call__(self, s: Floats) -> tuple[Floats, Floats]:
        saturation = -self.pore_size_index * np.log(np.maximum(s, 1))
        return saturation, self.exponent * saturation


@dataclass(frozen=True)
class Gardner:
    """Gardner (1958): Se = kr = exp(-s)."""

    def __call__(self, s: Floats) -> tuple[Floats, Floats]:
        return -s, -s


@dataclass(frozen=True)
class Haverkamp:
    """Haverkamp et al. (1977): Se = 1 / (1 + s^n), kr = 1 / (1 + (ratio s)^k_n)."""

    n: float
    ratio: float
    k_n: float

    def __call__(self, s: Floats) -> tuple[Floats, Floats]:
        return (
            -np.logaddexp(0, self.n * np.log(s)),
            -np.logaddexp(0, self.k_n * np.log(self.ratio * s)),
        )


@dataclass(frozen=True)
class Measured:
    """Se and ln kr linear between measured suctions (m, rising).

    Past the driest row Se falls as 1/s and kr as 1/s^3, so that a drying soil stops conducting.
    """

    suction: tuple[float, ...]
    saturation: tuple[float, ...]
    kr: tuple[float, ...]

    def __call__(self, s: Floats) -> tuple[Floats, Floats]:
        rows = np.array([self.suction, self.saturation, self.kr])
        suction, saturation, kr = np.hstack([[[0], [1], [1]], rows[:, rows[0] > 0]])
        beyond = np.log(np.maximum(s / suction[-1], 1))
        deficit = np.minimum(np.interp(s, suction, 1 - saturation), 1 - 1e-16)
        log_kr = np.interp(s, suction, np.log(np.maximum(kr, 1e-30)))
        return np.log1p(-deficit) - beyond, log_kr - 3 * beyond


INTERVALS = 32  # an octave
DRIEST_OCTAVE = 30
# The scaled suction up to which soil is elastic. Once air enters, the grains feel no more of it.
ELASTIC = 1.0
_LAST_WATER = 1e-3  # kr is at most Se over this, or soil would drain past theta_r in a finite time
_OVEN_DRY = 2.0**20  # a scaled suction of over 50 km in any soil
_WETTEST_OCTAVE = -600
_SATURATED = 1e-10  # a soil this close to Se = kr = 1 is saturated
_SMALLEST_LOG = -200.0  # keeps products of two kr from underflowing
_POINTS: Floats = np.linspace(0, 1, 4)
_FIT = np.linalg.inv(np.vander(_POINTS, increasing=True))


@dataclass(frozen=True)
class Table:
    """Cubics in the fraction of an interval, from s = 2**first_octave to 2**DRIEST_OCTAVE."""

    first_octave: int
    rows: Floats  # (intervals, power, 4): Se, kr, the integral of Se up to s, that of kr beyond


@lru_cache(maxsize=64)
def tabulate(law: Law) -> Table:
    octaves = np.arange(_WETTEST_OCTAVE, DRIEST_OCTAVE)
    saturated = np.minimum(*law(np.ldexp(1.0, octaves).astype(np.float64))) > -_SATURATED
    octaves = octaves[max(int(saturated.sum()) - 1, 0) :]
    width: Floats = np.repeat(2.0**octaves / INTERVALS, INTERVALS)
    start: Floats = width * (INTERVALS + np.arange(len(width)) % INTERVALS)
    rows = np.zeros((len(start), 4, 4))
    s = start[:, None] + width[:, None] * _POINTS
    for column, logs in enumerate(_drained(s, *law(s))):
        rows[:, :, column] = _monotone_cubics(np.maximum(logs, _SMALLEST_LOG))
    of_se, of_kr = (
        width[:, None] * (rows[:, :, column] / [1, 2, 3, 4]) @ _POINTS ** np.c_[1:5]
        for column in range(2)
    )
    of_se[start >= ELASTIC] = 0.0
    rows[:, :, 2], rows[:, :, 3] = of_se @ _FIT.T, -of_kr @ _FIT.T
    rows[:, 0, 2] = start[0] + np.cumsum(of_se[:, -1]) - of_se[:, -1]
    rows[:, 0, 3] = np.cumsum(of_kr[::-1, -1])[::-1]
    return Table(int(octaves[0]), rows)


def _drained(s: Floats, saturation: Floats, kr: Floats) -> tuple[Floats, Floats]:
    """Ends the flow in soil that has no water left. Only a freakish kr is changed by this."""
    beyond = np.log(np.maximum(s / _OVEN_DRY, 1.0))
    return saturation, np.minimum(kr, saturation - np.log(_LAST_WATER)) - 3 * beyond


def _monotone_cubics(logs: Floats) -> Floats:
    """The cubic through each row's four values, or their chord where it would not fall."""
    first = np.exp(logs[:, 0])
    change = first[:, None] * np.expm1(logs - logs[:, :1])
    cubics = change @ _FIT.T
    slopes = (cubics[:, 1:] * [1, 2, 3]) @ np.linspace(0, 1, 7) ** np.c_[0:3]
    rises = (slopes > 0).any(axis=1)
    cubics[rises] = change[rises, -1:] * [0, 1, 0, 0]
    cubics[:, 0] = first
    return np.asarray(cubics)
