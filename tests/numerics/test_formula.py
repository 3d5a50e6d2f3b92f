"""The time formula on steps of uneven length."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from runs import orders

from dgflow.process.formula import step_of

lengths = st.floats(0.1, 10)


@pytest.mark.parametrize("order", [1, 2])
def test_the_order_on_exponential_decay(order):
    def error(count):
        value, change, earlier = 1.0, 0.0, (0.0, 0.0)
        for smooth, length in enumerate(np.tile([1, 2, 1.5], count) / (4.5 * count)):
            step = step_of(length, earlier, smooth, order)
            change = (step.carry * change - step.span * value) / (1 + step.span)
            value, earlier = value + change, (length, earlier[0])
        return abs(value - np.exp(-1))

    assert orders([error(count) for count in (20, 40, 80)]) == pytest.approx(order, abs=0.05)


@given(lengths, lengths, lengths)
def test_a_parabola_is_exact_and_a_cubics_error_is_as_estimated(length, last, before):
    times = np.cumsum([0, before, last, length])
    step = step_of(length, (last, before), 2, 2)

    def error(power):
        changes = np.diff(times**power)
        made = step.carry * changes[1] + step.span * power * times[-1] ** (power - 1)
        bend = np.dot(step_of(last, (before, 0.0), 1, 2).bend, changes[1::-1])
        return made - changes[2], np.dot(step.error, [changes[2], changes[1], bend])

    assert error(2) == pytest.approx((0, 0), abs=1e-9)
    assert error(3)[1] == pytest.approx(error(3)[0], rel=1e-6)


def test_a_pair_of_steps_is_of_second_order_from_a_standing_start():
    def error(length, opening=1 - 0.5**0.5):
        first, second = opening * length, (1 - opening) * length
        change = -first / (1 + first)
        step = step_of(second, (first, 0.0), 1, 2, paired=True)
        value = 1 + change + (step.carry * change - step.span * (1 + change)) / (1 + step.span)
        return abs(value - np.exp(-length))

    assert orders([error(length) for length in (0.04, 0.02, 0.01)]) == pytest.approx(3, abs=0.05)
    assert error(1e6) < 1e-5
