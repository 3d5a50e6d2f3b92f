"""The canopy, against its own laws in closed form, and a forest."""

import numpy as np
import pandas
import pytest
from land.plots import LOAM, run
from runs import DAY, HOUR

from cases.hyytiala import run as hyytiala

LEAVES, COVER, CAPACITY = {"leaf_area_index": 4}, 1 - np.exp(-0.6 * 4), 0.8e-3


def test_leaves_catch_their_share_until_they_are_full():
    result = run(HOUR, canopy=LEAVES, forcing={"rain": "10 mm/h"}, output={"every": 180})
    fallen = 0.01 * result.balance.time_s.to_numpy() / HOUR
    held = np.minimum(COVER * fallen, CAPACITY)
    assert result.balance.canopy_storage_m3.to_numpy() == pytest.approx(held, abs=1e-14)
    assert result.land.throughfall_m3.to_numpy() == pytest.approx(fallen - held, abs=1e-14)


def test_they_dry_exponentially_and_wet_ones_do_not_transpire():
    forcing = {"rain": {"steps": [[0, "20 mm/h"], [HOUR, 0]]}}
    forcing["potential_et"] = {"steps": [[0, 0], [HOUR, "1 mm/day"]]}
    output = {"every": HOUR, "flows": True}
    result = run(25 * HOUR, canopy=LEAVES, forcing=forcing, output=output, **LOAM)
    left = CAPACITY * np.exp(-COVER * 1e-3 / CAPACITY)
    assert result.balance.canopy_storage_m3.iloc[-1] == pytest.approx(left, rel=0.03)
    assert result.balance.evapotranspiration_m3.iloc[-1] == pytest.approx(1e-3)
    flows = result.flows
    assert flows.transpiration_m3.iloc[-1] <= COVER * 1e-3 - result.land.interception_m3.iloc[-1]
    together = flows.evaporation_m3 + flows.transpiration_m3
    assert together.to_numpy() == pytest.approx(result.balance.evapotranspiration_m3.to_numpy())


def test_the_gaps_are_the_bare_share():
    output, forcing = {"flows": True}, {"potential_et": "1 mm/day"}
    flows = run(DAY, canopy=LEAVES, forcing=forcing, output=output, **LOAM).flows.iloc[-1]
    found = [flows.transpiration_m3, flows.evaporation_m3]
    assert found == pytest.approx([1e-3 * COVER, 1e-3 * (1 - COVER)])


def test_a_days_total_loses_what_gash_says_and_is_no_drizzle():
    rain = {"steps": [[0, "7 mm/day"], [DAY, 0]]}
    result = run(5 * DAY, canopy=LEAVES, forcing={"rain": rain, "potential_et": "4 mm/day"})
    gash = CAPACITY + COVER * 4e-3 / 24 * (7 / 1.4)
    assert result.land.interception_m3.iloc[-1] == pytest.approx(gash, rel=0.3)


def test_falling_leaves_drop_their_rain_and_snow():
    leaves = {"leaf_area_index": {"steps": [[0, 4], [DAY, 0]]}}
    forcing = {"rain": {"steps": [[0, "1 mm/h"], [HOUR * 10, 0]]}, "air_temperature": 270}
    balance = run(2 * DAY, canopy=leaves, snow={}, forcing=forcing, output={"every": HOUR}).balance
    most = 4 * 4.4e-3
    assert balance.canopy_storage_m3[10] == pytest.approx(
        most * (1 - np.exp(-COVER * 0.01 / most)), rel=0.03
    )
    assert balance.canopy_storage_m3.iloc[-1] == 0
    assert balance.snow_storage_m3.iloc[-1] == pytest.approx(0.01)


def test_no_leaves_are_no_canopy():
    forcing = {"rain": {"steps": [[0, "5 mm/h"], [HOUR, 0]]}, "potential_et": "3 mm/day"}
    bare = run(DAY, forcing=forcing, evapotranspiration={"bare_fraction": 1}, **LOAM).balance
    leafless = run(DAY, forcing=forcing, canopy={"leaf_area_index": 0}, **LOAM).balance
    assert leafless[bare.columns].to_numpy() == pytest.approx(bare.to_numpy(), abs=2e-5)


def test_three_years_of_hyytiala(reference):
    measured = pandas.read_csv(reference / hyytiala.MEASURED)[:1096]
    yearly, through = hyytiala.scores(hyytiala.simulate(measured))
    as_measured, closed = hyytiala.measured_yearly(measured)
    assert as_measured < yearly == pytest.approx(closed, rel=0.15)
    assert through == pytest.approx(hyytiala.THROUGH, rel=0.15)
