"""Measured discharge."""

from datetime import datetime

import pytest
from case.gauges import GRDC, MHM, NRFA, hourly, rdb

from dgflow import InputError
from dgflow.case import SeriesFile, load_observed


@pytest.fixture
def flows(tmp_path):
    def read(text, start=datetime(2021, 6, 13), **keys):
        (tmp_path / "gauge.txt").write_text(text)
        return load_observed(SeriesFile(file=tmp_path / "gauge.txt", **keys), start, 3.6e6, 1e6)

    return read


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        (GRDC, {}, [12.248, 14.5]),
        (NRFA + "2021-06-13,1.429\n2021-06-14,2,M\n", {}, [1.429, 2]),
        (
            MHM + "2021 06 13 00 00 157.000\n2021 06 14 00 00 -9999\n2021 06 15 00 00 9\n",
            {},
            [157, 9],
        ),
        ("09999999 2021 06 13     1.00 A\n09999999 2021 06 14  -999.00 M\n", {}, [0.3048**3]),
        (
            rdb("06-14 01:00|EDT|100", "06-14 02:00|EDT|Ice").replace("00045", "00060"),
            {},
            [100 * 0.3048**3],
        ),
        (hourly("time,Flow (ML/day)", 86.4), {}, [1]),
        (hourly("time,Flow Ml/d", 86.4), {}, [1]),
        (hourly("time,Q (mL/s)", 1e4), {}, [0.01]),
        (hourly("time,Q (Mm3/d)", 0.0864), {}, [1]),
        (hourly("time,Q", 0.0864), {"unit": "Mm^3/day"}, [1]),
        (hourly("time,flow_cms", 2), {}, [2]),
        (hourly("time,velocity (m/s)", 2), {"unit": "m3/s", "scale": 2.5}, [5]),
        (hourly("time,flow depth (mm)", 1, 2), {"unit": "mm"}, [1, 2]),
        (hourly("time,Q_in", 2), {"unit": "cumecs"}, [2]),
        (hourly("time,runoff (m)", 0.001, 0.002), {}, [1, 2]),
        (hourly("time,weir (m)", 0.001, 0.002), {"unit": "m"}, [1, 2]),
    ],
)
def test_observed(flows, text, keys, expected):
    assert list(flows(text, **keys).flows) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        *(
            (hourly(f"time,{name}", 1, 2), "water level")
            for name in ["Stage (m)", "level_mm", "weir (cm)", "flow depth (m)", "water_depth_mm"]
        ),
        (hourly("time,flow velocity (m/s)", 1, 2), "holds a velocity.*m3/s.*scale"),
        *(
            (hourly(f"time,{name}", 1, 2), "names no unit")
            for name in ["Q_in", "Flow 1000 cfs", "Q x1000 m3/s", "Q (MM3/D)", "q_ml_day"]
        ),
        (
            rdb("06-14 01:00|EDT|1").replace("00045", "00065").replace("\t09999999", "\tX"),
            "choose one",
        ),
    ],
)
def test_what_is_not_surely_a_discharge_is_refused(flows, text, words):
    with pytest.raises(InputError, match=words):
        flows(text)


def test_a_format_knows_a_level_by_its_code(flows):
    with pytest.raises(InputError, match="water level"):
        flows(rdb("06-14 01:00|EDT|1").replace("00045", "00065"), column="11_00065", unit="ft")


def test_a_negative_discharge_is_left_out_with_a_warning(flows):
    found = flows(hourly("time,Q (L/s)", 27, -1, 28, -777, 29))
    assert list(found.flows) == [0.027, 0.028, 0.029]
    assert "left out (lines 3, 5); set missing" in found.doubts[0]
    assert not flows(hourly("time,Q (L/s)", 27, -1), missing=-1).doubts
