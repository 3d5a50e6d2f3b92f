import pytest

from perf.spin_up import RECHARGE, SIZE, coarse_to_fine, differences, solve, valley


def test_coarse_to_fine_reaches_the_state_of_a_cold_start(tmp_path):
    case = valley((6, 4), 4)
    coarse, fine = coarse_to_fine(case, 1, tmp_path)
    cold = solve(case, 1, tmp_path / "cold")
    head, ponding = differences(case, 1, fine, cold)
    assert head < 1e-4 and ponding < 1e-6
    assert differences(case, 1, coarse, cold)[0] > 0.1  # so the fine stage had work to do
    outflow = -fine.summary["rates_m3_s"]["outlet.outlet"]
    assert outflow == pytest.approx(RECHARGE * SIZE[0] * SIZE[1], rel=1e-8)
