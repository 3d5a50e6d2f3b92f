"""A second process reaches every kind of output by declaring itself, with no other change."""

import netCDF4
import numpy as np
import pandas
import pytest
from cli.harness import command, rows, storm

import dgflow
from dgflow.model import processes
from dgflow.model.ledger import Ledger
from dgflow.process.declaration import Account, Balance, Declaration, Field, Reading, Store
from dgflow.process.formula import step_of
from dgflow.process.protocol import Verdict
from dgflow.water.declaration import TERMS

SUPPLY, DECAY = 2e-3, 1e-3  # kg/s, 1/s
DYE = Declaration(
    ("dye.csv",),
    (
        Store("dye_held", "dye.csv", "stored_kg", "dye", "gain"),
        Account("dye_in", "dye.csv", "in_kg", "dye", "supplied", 1),
        Account("dye_decayed", "dye.csv", "decayed_kg", "dye", "decayed", -1),
        Balance("dye", "dye.csv", "error_kg", "mass", "kg", "dye_kg", "dye_error"),
        Reading("dye_seen", "probes.csv", "mid_dye_kg"),
    ),
    (Field("dye", "ground", "dye in the tank", "kg"),),
)


class Tank:
    """Fed at a steady rate with a dye that decays."""

    SAVED = ("held", "change")
    held, change = 0.0, 0.0

    def horizon(self, time, reach):
        return reach

    def jumps(self, time, last, end):
        return False

    def refine(self, sample, time, end, last):
        pass

    def begin(self, step, start, end):
        return True

    def attempt(self, step):
        rate = SUPPLY - DECAY * self.held
        self.trial = (step.carry * self.change + step.span * rate) / (1 + step.span * DECAY)
        return Verdict(step.length < 20, 10 / step.length)

    def accept(self, step, start, end):
        self.held, self.change = self.held + self.trial, self.trial

    def rates(self):
        return {"dye_in": SUPPLY, "dye_decayed": DECAY * self.held}

    def readings(self):
        return {"dye_held": self.held, "dye_seen": self.held}

    def add_fields(self, fields):
        fields.nodes["dye"] = np.full(len(fields.node_ids), self.held)

    def warnings(self):
        return {"dye": "the tank is half full"} if self.held > 1 else {}

    def save(self, state):
        state.keep({"tank": self})

    def restore(self, state):
        state.hand_back({"tank": self})


@pytest.fixture
def with_dye(monkeypatch):
    def build(*arguments, usual=processes.build):
        water, land, others = usual(*arguments)
        return water, land, [*others, Tank()]

    monkeypatch.setattr(processes, "build", build)
    monkeypatch.setattr(processes, "declare", lambda case, f=processes.declare: f(case) + DYE)


def test_a_process_is_stepped_summed_saved_and_drawn(tmp_path, with_dye):
    case, whole, broken = storm(tmp_path, "output.fields_every=600"), tmp_path / "a", tmp_path / "b"
    result = dgflow.run(case, whole)
    table = pandas.read_csv(whole / "dye.csv")
    assert list(table) == ["time_s", "stored_kg", "in_kg", "decayed_kg", "error_kg"]
    exact = SUPPLY / DECAY * -np.expm1(-DECAY * table.time_s.to_numpy())
    assert table.stored_kg.to_numpy() == pytest.approx(exact, rel=1e-3)
    assert list(result.probes)[-2:] == ["mid_ponding_m", "mid_dye_kg"]
    assert result.summary["dye_kg"]["dye_in"] == pytest.approx(1200 * SUPPLY, rel=1e-13)
    assert result.summary["dye_error"] < 1e-14
    assert result.summary["warnings"] == ["the tank is half full"]
    assert pandas.read_csv(whole / "steps.csv").step_s.max() < 20
    with netCDF4.Dataset(whole / "surface.nc") as ground:
        assert ground["dye"].units == "kg"
        assert ground["dye"][-1, 0] == pytest.approx(exact[-1], rel=1e-3)

    dgflow.run(case.with_values({"time.end": 600}), broken)
    dgflow.run(case, broken, resume=True)
    assert rows(broken) == rows(whole)
    assert (broken / "dye.csv").read_text() == (whole / "dye.csv").read_text()

    assert command("report", whole) == 0
    page = (whole / "report.html").read_text("utf-8")
    assert "Dye balance" in page and "2.4 kg" in page and (whole / "report/dye.png").exists()


def test_the_error_is_the_gain_less_the_net_inflow():
    ledger = Ledger(Declaration((), TERMS))
    ledger.open({"surface_storage": 0.0, "subsurface_storage": 1000.0})
    rates = {"rain": 100.0, "outflow": 30.0, "boundary_inflow": -5.0, "evapotranspiration": 10.0}
    held = {"surface_storage": 2.0, "subsurface_storage": 1054.0}
    ledger.add(1.0, step_of(1.0, (0.0, 0.0), 0, 1), rates, held, False)
    assert ledger.sample(1.0)["water"] == 1
