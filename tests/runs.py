"""Runs that check their own water balance, and the soils that several tests share."""

import numpy as np
import pytest

import dgflow
from dgflow.model.model import Model

HOUR, DAY = 3600.0, 86400.0
SCHEMES = ("explicit", "implicit")
LOAM = {"theta_r": 0.08, "theta_s": 0.4, "alpha": 2.0, "n": 2.0, "ks": 1e-5}
GARDNER = {"model": "gardner", "theta_r": 0.05, "theta_s": 0.45, "alpha": 1.0, "ks": 1e-5}


def case(end=None, changes=None, **tables):
    """Steady unless it has an end. `changes` are dotted keys."""
    time = {"steady": True} if end is None else {"end": end}
    return dgflow.Case(time=time, **tables).with_values(changes or {})


def stored(row):
    return row["surface_storage_m3"] + row["subsurface_storage_m3"]


def check_balance(rows, initial, defect, earlier=0.0):
    """From the terms alone, not from the column `error_m3`. Returns the water involved."""
    rain, entered = rows["rain_m3"], rows["boundary_inflow_m3"]
    left = rows["outflow_m3"] + rows["evapotranspiration_m3"]
    involved = max(abs(initial) + np.max(rain + np.abs(entered)), earlier)
    error = np.max(np.abs(stored(rows) - initial - (rain + entered - left)))
    assert error <= 1e-12 * involved, f"a balance error of {error:g} in {involved:g} m3"
    assert (least := np.min(rows["surface_storage_m3"])) >= 0, f"{least:g} m3 on the surface"
    assert defect < 0.01, f"a defect of {defect:g}"
    return involved


def run(end=None, changes=None, **tables):
    result = dgflow.run(case(end, changes, **tables))
    check_balance(result.balance, stored(result.balance.iloc[0]), result.summary["max_defect"])
    if end is None:
        rates = np.array(list(result.summary["rates_m3_s"].values()))
        assert abs(rates.sum()) <= 1e-8 * np.abs(rates).sum() / 2 + 1e-18, rates
    return result


class Simulation(dgflow.Simulation):
    def __init__(self, end, changes=None, **tables):
        super().__init__(case(end, changes, **tables))
        self.initial_storage = self._involved = stored(self.balance)

    def advance_to(self, time):
        super().advance_to(time)
        defect = self.statistics["max_defect"]
        self._involved = check_balance(self.balance, self.initial_storage, defect, self._involved)

    @property
    def statistics(self):
        return self._model.statistics()

    @property
    def soil(self):
        return self.fields()[0]

    @property
    def ground(self):
        return self.fields()[1]


def finished(end, changes=None, **tables):
    simulation = Simulation(end, changes, **tables)
    simulation.advance_to(end)
    return simulation


def kill_after(time, case, folder):
    step = Model.step

    def die(model, limit):
        if model.time > time:
            raise SystemExit
        step(model, limit)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(Model, "step", die)
        dgflow.run(case, folder)


def probes_at(depths, **place):
    return [{"name": f"p{i}", "depth": float(depth), **place} for i, depth in enumerate(depths)]


def heads(result):
    """(rows, probes)."""
    return result.probes.filter(like="_pressure_head_m").to_numpy()


def relative_l1(found, expected):
    return np.abs(np.asarray(found) - expected).sum() / np.abs(expected).sum()


def orders(errors):
    """Of convergence, between errors on grids that halve."""
    return -np.diff(np.log2(errors))


def van_genuchten(psi, theta_r, theta_s, alpha, n, ks, connectivity=0.5):
    """theta and K, as van Genuchten (1980) writes them."""
    m = 1 - 1 / n
    power = (alpha * np.maximum(-np.asarray(psi), 0)) ** n
    se = (1 + power) ** -m
    k = ks * se**connectivity * (1 - (power / (1 + power)) ** m) ** 2
    return theta_r + (theta_s - theta_r) * se, k
