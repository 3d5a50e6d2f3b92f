"""A long record costs a few times its size, and says so if that is too much."""

import tracemalloc

import numpy as np
import pytest
from case.gauges import hourly, loaded

from dgflow import InputError
from dgflow.readers.tables import record


def test_months_by_the_minute_are_read_in_the_memory_that_is_foreseen(tmp_path):
    stamps = np.arange("2010-01-01", "2010-07-01", dtype="datetime64[m]").astype(str).tolist()
    rows = (f"{stamp},{0.2 * (row % 60 == 30)}\n" for row, stamp in enumerate(stamps))
    text = "time,rain (mm)\n" + "".join(rows)
    tracemalloc.start()
    try:
        series = loaded(tmp_path / "gauge.csv", text)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert series.rain.total(0, 86400) == pytest.approx(4.8e-3, rel=1e-12)
    assert series.rain.total(0, 181 * 86400) == pytest.approx(181 * 4.8e-3, rel=1e-9)
    assert len(text) < peak < 1.5 * series.reading_bytes <= 6 * len(text)


def test_running_out_of_memory_names_the_file(tmp_path, monkeypatch):
    def full(keys):
        raise MemoryError

    monkeypatch.setattr(record, "Table", full)
    with pytest.raises(InputError, match="gauge.csv: out of memory.*years that the run needs"):
        loaded(tmp_path / "gauge.csv", hourly("time,mm", 1, 2))
