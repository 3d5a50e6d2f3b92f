"""One step of the backward differentiation formulas, written for increments.

Every store of water, and every account, changes by

    new = carry * (its last change) + span * (its rate at the step's end)

with the same two weights, so the second-order formula conserves water as exactly as Euler's.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from dgflow.arrays import Floats

T = TypeVar("T", float, Floats)


class Step(NamedTuple):
    length: float  # s
    span: float  # s
    carry: float
    stretch: float  # extrapolates the last change into a first guess
    repay: float  # the share of a carried defect that this step heals
    # The local error is error . (new, last change, bend), and the next bend, which is the
    # second divided difference in time, is bend . (new, last change).
    error: tuple[float, float, float]
    bend: tuple[float, float]
    power: float  # of the length, by which the error grows
    earlier: tuple[float, float]  # s; the last two steps, latest first


# Across a jump in forcing the rates jump too, so the errors of the first two steps are told from
# how far each one's change is from the last. For a decay of any speed, the error of the pair is
# at most a fifth of that, and far less for the slow decays that hold most water.
_FIRST_ERROR, _SECOND_ERROR = 0.03, 0.05


def step_of(
    length: float, earlier: tuple[float, float], smooth: int, order: int, paired: bool = False
) -> Step:
    """`earlier` is the last two steps, latest first, of which `smooth` follow the last jump.

    A step that is `paired` with Euler's before it cancels that one's error.
    """
    last, before = earlier
    ratio = length / last if last else 0.0
    carry = ratio * ratio / (1 + 2 * ratio) if order == 2 and smooth else 0.0
    if paired:
        carry = (ratio + 1 / ratio) / 2
    span = length - carry * last
    bend = (1 / (length * (length + last)), -ratio / (length * (length + last)))
    if not smooth:
        error, power = (_FIRST_ERROR, -_FIRST_ERROR * ratio, 0.0), 1.0
    elif paired:
        error, power = (_SECOND_ERROR, -_SECOND_ERROR * ratio, 0.0), 2.0
    elif smooth == 1 or order == 1:
        error, power = (span * length * bend[0], span * length * bend[1], 0.0), 2.0
    else:
        scale = span * length * (length + last) / (length + last + before)
        error, power = (scale * bend[0], scale * bend[1], -scale), 3.0
    stretch = ratio if smooth else 0.0
    return Step(length, span, carry, stretch, 1.0, error, bend, power, earlier)


def exact_rate(mean: Callable[[float, float], T], step: Step, start: float, end: float) -> T:
    """The rate with which the formula gives a known flux's exact total, from its mean over a time.

    It changes sign where the formula would carry more from the last step than now flows.
    """
    now, last = mean(start, end), step.earlier[0]
    return rate_for(now, mean(start - last, start), step) if step.carry else now


def rate_for(now: T, before: T, step: Step) -> T:
    """The same, from its means over this step and the one before."""
    return now + (now - before) * (step.carry * step.earlier[0] / step.span)
