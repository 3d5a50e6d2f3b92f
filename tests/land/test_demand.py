"""The air's demand, against the worked examples of FAO-56 (Allen et al. 1998)."""

import numpy as np
import pytest
from land.plots import LOAM, plot, run
from runs import DAY, HOUR

import dgflow
from cases.reference_et.run import demand
from dgflow.land.demand import extraterrestrial
from dgflow.land.station import standard_pressure
from dgflow.setup.plan import Plan

LYON = {"min_temperature": "14.8 degC", "max_temperature": "26.6 degC", "latitude": 45.72}
SUMMER = {"shortwave": "22.29 MJ/m2/day", "wind": 2, "elevation": 200, "humidity": 1.68 / 2.58}


def asked(end=DAY, start="2001-07-15", **forcing):
    """In mm."""
    return 1e3 * run(end, start, forcing=forcing, **LOAM).land.potential_et_m3.to_numpy()


def test_example_18():
    assert demand().y[-1] == pytest.approx(3.88, abs=0.005)


def test_examples_2_and_8():
    assert standard_pressure(1800) == pytest.approx(81.8e3, abs=50)
    sun = extraterrestrial(np.array(246.0), np.radians(-20))
    assert sun * DAY == pytest.approx(32.2e6, abs=0.05e6)


def test_example_20_from_the_days_extremes():
    assert asked(potential_et="hargreaves", **LYON)[-1] == pytest.approx(5.0, abs=0.05)
    found = asked(potential_et="penman_monteith", **LYON, **SUMMER)
    assert found[-1] == pytest.approx(4.56, abs=0.02)


def test_a_measured_sky_replaces_the_estimate_and_needs_no_place_or_date():
    emitted = 5.67e-8 * (287.95**4 + 299.75**4) / 2
    sky = SUMMER | LYON | {"longwave": emitted - 3.68e6 / DAY, "latitude": None}
    assert asked(start=None, potential_et="penman_monteith", **sky)[-1] == pytest.approx(
        4.56, abs=0.02
    )


def test_the_demand_is_the_days_mean_or_follows_the_sun():
    sun = {"steps": [[0, 0], [6 * HOUR, 2 * 22.29e6 / DAY], [18 * HOUR, 0]]}
    forcing = LYON | SUMMER | {"potential_et": "penman_monteith", "shortwave": sun}
    hours = np.linspace(0, 24, len(found := asked(**forcing)))
    assert found == pytest.approx(4.56 * hours / 24, abs=0.02)
    found = asked(**forcing, daily_cycle=True)
    assert found == pytest.approx(4.56 * np.clip((hours - 6) / 12, 0, 1), abs=0.02)


@pytest.mark.parametrize("end", [0.4 * DAY, 1.3 * DAY])
def test_a_part_of_a_day_gets_its_share(end):
    assert asked(end, potential_et="hargreaves", **LYON)[-1] == pytest.approx(
        5.03 * end / DAY, rel=0.005
    )


def test_the_polar_night_asks_nothing():
    assert not asked(start="2001-12-21", potential_et="hargreaves", **LYON | {"latitude": 80}).any()


def test_wet_soil_meets_it():
    result = run(DAY, "2001-07-15", forcing=LYON | {"potential_et": "hargreaves"}, **LOAM)
    assert result.balance.evapotranspiration_m3.iloc[-1] == pytest.approx(5.03e-3, rel=0.005)
    assert "snow_storage_m3" not in result.balance


def test_the_latitude_is_the_meshs(reference):
    mesh = {"kind": "file", "file": reference / "cache_creek/ground.msh", "crs": "EPSG:5070"}
    forcing = LYON | {"latitude": None, "potential_et": "hargreaves"}
    plan = Plan(plot(DAY, "2001-07-15", mesh=mesh, forcing=forcing))
    assert np.degrees(plan.land.latitude) == pytest.approx(39.2, abs=0.1)
    assert any("forcing.elevation" in note for note in plan.notes)


@pytest.mark.parametrize(
    ("start", "changes", "words"),
    [
        (None, {}, "time.start"),
        ("2001-07-15", {"min_temperature": "30 degC"}, "3.4 K above max_temperature"),
        ("2001-07-15", {"latitude": None}, "forcing.latitude"),
        (
            "2001-07-15",
            {"min_temperature": None, "max_temperature": None, "air_temperature": 290},
            "give min_temperature and max_temperature",
        ),
    ],
)
def test_what_hargreaves_lacks_is_named(start, changes, words):
    with pytest.raises(dgflow.InputError, match=words):
        asked(start=start, potential_et="hargreaves", **LYON | changes)
