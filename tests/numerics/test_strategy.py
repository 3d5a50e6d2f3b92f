"""When the lines stop going each by itself, on made-up histories of a large mesh."""

import math

from dgflow.stepping.strategy import Strategy
from dgflow.subsurface.newton import BY_ITSELF, restrained

LINES = 100_000


def joins_after(misfits, shares):
    """The passes until it does, or None; and how many steps will then start together."""
    strategy, work = Strategy(LINES, 16 * LINES), 0.0
    strategy.begin(False)
    for turn, (misfit, share) in enumerate(zip(misfits, shares, strict=True), 1):
        strategy.join_if_slow(misfit, work := work + share * LINES)
        if strategy.together:
            return turn, strategy.remaining
    return None, strategy.remaining


def test_a_shrinking_few_are_left_to_finish_however_slowly_the_worst_mends():
    turns = range(45)
    assert joins_after([50 * 0.92**i for i in turns], [0.85**i for i in turns]) == (None, 0)


def test_slow_work_everywhere_goes_together_at_once_and_in_the_next_steps():
    turn, steps = joins_after([50 * 0.92**i for i in range(45)], [2] * 45)
    assert turn < 6 and steps > 0


def test_a_few_that_swing_go_together_in_this_step_only():
    turn, steps = joins_after([3, 4] * 30, [0.01] * 60)
    assert turn < 15 and steps == 0


def test_a_cycle_of_two_steps_each_way_is_restrained_to_nothing():
    swing, shares = (0.0, math.inf), []
    for wanted in [1.0, 1.0, -1.0, -1.0] * 3:
        share, swing = restrained(wanted, swing, BY_ITSELF)
        shares.append(share)
    assert shares[:2] == [1, 1] and shares[-1] < 0.1
