"""Random series in random dialects: none is misread, and only an ambiguous one is refused."""

import os
from contextlib import suppress
from datetime import UTC, timedelta

import numpy as np
import pytest
from case.dialects import written

from dgflow import InputError
from dgflow.case import SeriesFile
from dgflow.readers.tables import body
from dgflow.readers.tables.formats import RAIN
from dgflow.readers.tables.record import read_record
from dgflow.readers.units import RATE

SEEDS = range(int(os.environ.get("DGFLOW_DIALECTS", 400)))


def assert_reads(path, truth, keys):
    record = read_record(SeriesFile(file=path, **keys), [RATE], RAIN)
    origin = record.origin.astimezone(UTC) if record.origin.tzinfo else record.origin
    assert [origin + timedelta(seconds=t) for t in record.times] == truth.moments
    np.testing.assert_allclose(record.values, np.array(truth.values, float), rtol=1e-14)


def check(seed, path):
    path.write_bytes((truth := written(seed)).content)
    assert_reads(path, truth, truth.form)
    with suppress(*[InputError] * truth.ambiguous):
        assert_reads(path, truth, truth.facts)
    with suppress(InputError):  # that a clock is in some zone is the one thing no file can hint at
        assert_reads(path, truth, {"time_zone": truth.facts.get("time_zone")})


@pytest.mark.parametrize("part", range(4))
def test_none_is_misread(tmp_path, monkeypatch, part):
    if part % 2:
        monkeypatch.setattr(body, "_BLOCK", 150)  # many blocks, of which some are not plain
    for seed in SEEDS[part::4]:
        try:
            check(seed, tmp_path / "gauge")
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
