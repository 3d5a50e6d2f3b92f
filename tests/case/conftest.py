from datetime import timedelta

import numpy as np
import pytest
from case.gauges import loaded


@pytest.fixture
def storm(tmp_path):
    """The millimetres in a file, and when the first began and the last ended."""

    def read(text, **keys):
        series = loaded(tmp_path / "gauge.txt", text, **keys)
        rain, wet = series.rain, np.flatnonzero(series.rain.values)
        dates = (series.start + timedelta(seconds=rain.times[i]) for i in (wet[0], wet[-1] + 1))
        return round(1e3 * rain.total(0, 4e7), 9), *(f"{date:%d %H:%M}" for date in dates)

    return read
