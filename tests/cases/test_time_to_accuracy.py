"""How the comparison with ParFlow reads a time off a few runs."""

import pytest

from perf.parflow import Point, at_error, report


def runs(*errors):
    return [Point(error, 8.0**level, 8.0**level) for level, error in enumerate(errors)]


def test_an_error_that_halves_is_extrapolated():
    assert at_error(runs(0.08, 0.04), 0.01).solver == pytest.approx(8.0**3)


@pytest.mark.parametrize("errors", [(0.023, 0.0115, 0.0126), (0.0134, 0.012, 0.0116), (0.03,)])
def test_an_error_that_levels_off_is_given_no_time_and_no_mean(errors, capsys):
    report({"slope": (runs(0.04, 0.02, 0.01), runs(*errors))})
    at_one_per_cent = capsys.readouterr().out.split("At 1%")[1]
    assert "dgflow levels off" in at_one_per_cent
    assert "mean" not in at_one_per_cent
