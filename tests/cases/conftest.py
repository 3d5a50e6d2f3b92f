import pandas
import pytest

from cases.benchmark import curve_of


@pytest.fixture
def measured(reference):
    return lambda name: curve_of(pandas.read_csv(reference / name))


@pytest.fixture
def models(reference):
    return lambda name: [curve_of(t) for _, t in pandas.read_csv(reference / name).groupby("model")]
