import json
import os
import re
import sys

import pytest
from cli.harness import STORM, command, contents, finish, launch, storm

import dgflow
from dgflow.output.folder import locked


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    storm(tmp_path)


def test_help_and_version_import_nothing_heavy():
    status, out, imports = finish(launch("-X", "importtime", "-m", "dgflow", "--help"))
    assert status == 0 and all(word in out for word in ("run", "check", "mesh", "report"))
    assert not re.search(r"\| +(numpy|numba|pydantic|scipy|matplotlib|rich)$", imports, re.M)
    assert finish(launch("-m", "dgflow", "--version"))[:2] == (0, f"dgflow {dgflow.__version__}\n")


def test_the_bundled_hillslope(tmp_path, capsys):
    assert command("example") == 0
    assert re.search("^hillslope +A storm", capsys.readouterr().out, re.M)
    assert command("example", "hillslope") == 0
    assert command("run", "hillslope/case.toml") == 0
    out = capsys.readouterr().out
    assert re.search(r"peak at outlet .* m3/s.*rain +90 m3.*outflow.*balance error", out, re.S)
    summary = json.loads((tmp_path / "results/summary.json").read_text())
    volumes = summary["volumes_m3"]
    assert min(volumes["outflow"], volumes["storage_change"]) > 0.1 * volumes["rain"]
    assert summary["balance_error"] < 1e-12


def test_an_example_never_replaces_a_file(tmp_path, capsys):
    (tmp_path / "case.toml").write_text("mine")
    assert command("example", "hillslope", ".") == 2
    assert (tmp_path / "case.toml").read_text() == "mine"
    assert command("example", "../hillslope") == 2
    assert "the examples are" in capsys.readouterr().err


def test_check_says_what_it_understood(tmp_path, capsys):
    assert command("check", "storm.toml", "--set", "time.start=2019-04-10T06:00:00") == 0
    out = capsys.readouterr().out
    assert "18 mm (1.08 m3), from 2019-04-10 06:00:00 to 2019-04-10 06:12:00" in out
    assert all(word in out for word in ("A small storm", "60 m", "weir", "100", "memory"))
    assert len(contents(tmp_path)) == 1


TANGLED = """$MeshFormat\n2.2 0 8\n$EndMeshFormat
$Nodes\n4\n1 0 0 0\n2 9 0 0\n3 0 9 0\n4 3 3 0\n$EndNodes
$Elements\n2\n1 2 2 0 1 1 2 3\n2 2 2 0 1 2 4 3\n$EndElements
"""
FROM_FILE = 'mesh={{kind = "file", file = "{}", depth = 1, layers = 3}}'


@pytest.mark.parametrize("action", ["run", "check"])
@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("surface.maning=0.1", ["surface.maning", '"manning"']),
        ("soil.0.ks=3 m", ["soil.0.ks", "3 m", "length per time"]),
        ("soil.0.alpha=nan", ["soil.0.alpha", "nan"]),
        ("soil.0.theta_r=0.4", ["theta_r", "theta_s"]),
        ("surface.manning=-0.1", ["surface.manning", "-0.1"]),
        ("outlet.0.on=left", ["left", "west"]),
        ("soil.0.where.group=clay", ["clay"]),
        ("probe.0.x=11", ["probe", "11"]),
        ("probe.0.depth=2", ["probe", "2"]),
        ("soil.0.where.x=[0, 4]", ["no soil"]),
        (FROM_FILE.format("junk.msh"), ["junk.msh"]),
        (FROM_FILE.format("tangled.msh"), ["tangled.msh"]),
        (FROM_FILE.format("absent.msh"), ["absent.msh"]),
        ("mesh.cells=[200000, 100000]", ["GB"]),
        ("initial={state = '.'}", ["initial.state", "checkpoint"]),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(tmp_path, capsys, action, setting, words):
    (tmp_path / "junk.msh").write_text("not a mesh")
    (tmp_path / "tangled.msh").write_text(TANGLED)
    before = sorted(tmp_path.iterdir())
    assert command(action, "storm.toml", "--set", setting) == 2
    out, message = capsys.readouterr()
    assert out == "" and message.count("\n") == 1
    assert all(word in message for word in ["storm.toml", *words]), message
    assert sorted(tmp_path.iterdir()) == before


@pytest.mark.parametrize(
    ("words", "culprit"),
    [
        (["run"], "CASE.toml"),
        (["walk"], "walk"),
        (["run", "absent.toml"], "absent.toml"),
        (["run", "storm.toml", "--set", "end"], "KEY=VALUE"),
        (["run", "storm.toml", "--resume", "--overwrite"], "--resume"),
        (["run", "storm.toml", "-o", "storm.toml/out"], "not a folder"),
        (["report", "."], "no results"),
    ],
)
def test_bad_commands(tmp_path, capsys, words, culprit):
    assert command(*words) == 2
    assert culprit in capsys.readouterr().err
    assert len(list(tmp_path.iterdir())) == 1


def test_results_are_replaced_only_when_asked(tmp_path, capsys):
    assert command("run", "storm.toml", "--quiet", "--set", "output.fields_every=10 min") == 0
    assert capsys.readouterr() == ("", "")
    (tmp_path / "results/fields/notes.txt").write_text("mine")
    before = contents(tmp_path / "results")
    assert command("run", "storm.toml") == 2
    assert "--overwrite" in capsys.readouterr().err
    assert command("run", "storm.toml", "--overwrite", "--set", "probe.0.x=99") == 2
    for setting in ("initial={state = 'results'}", "output.observed.file=results/hydrograph.csv"):
        assert command("run", "storm.toml", "--overwrite", "--set", setting) == 2
        assert "would be replaced" in capsys.readouterr().err
    assert contents(tmp_path / "results") == before
    assert command("run", "storm.toml", "--overwrite", "--set", "time.end=1 min") == 0
    assert (tmp_path / "results/balance.csv").read_text().count("\n") == 4
    assert [path.name for path in (tmp_path / "results/fields").iterdir()] == ["notes.txt"]


def test_the_users_own_case_file_is_never_replaced(tmp_path):
    (tmp_path / "case.toml").write_text(STORM)
    assert command("run", "case.toml", "-o", ".", "--overwrite") == 2
    assert (tmp_path / "case.toml").read_text() == STORM


@pytest.mark.skipif(sys.platform == "win32", reason="folders cannot be locked")
def test_two_runs_do_not_share_a_folder(tmp_path, capsys):
    with locked(tmp_path / "results"):
        assert command("run", "storm.toml", "--overwrite") == 2
    assert "another run" in capsys.readouterr().err


def test_when_the_solver_gives_up_the_results_stay(tmp_path, capsys, monkeypatch):
    from dgflow.model.model import Model

    def step(model, limit, real=Model.step):
        if model.time >= 300:
            raise dgflow.SolverError("gave up here")
        real(model, min(limit, 300.0))

    monkeypatch.setattr(Model, "step", step)
    assert command("run", "storm.toml") == 1
    assert capsys.readouterr().err == "dgflow: gave up here\n"
    assert json.loads((tmp_path / "results/summary.json").read_text())["status"] == "failed"
    assert (tmp_path / "results/balance.csv").read_text().splitlines()[-1].startswith("300.0,")
    monkeypatch.undo()
    assert command("run", tmp_path / "storm.toml", "-o", tmp_path / "results", "--resume") == 0


def test_progress_in_a_log_and_on_a_terminal(capsys, monkeypatch):
    monkeypatch.setattr("dgflow.driver.time_loop._FLUSH_EVERY", 0.0)
    monkeypatch.setattr("dgflow.driver.progress._FIRST_LINE", 0.0)
    assert command("run", "storm.toml") == 0
    out = capsys.readouterr().out
    assert "of 20 min" in out and "to go" in out and "\x1b" not in out
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setattr("rich._console", None)
    monkeypatch.setenv("TERM", "xterm")
    assert command("run", "storm.toml", "--overwrite", "--set", "time.end=1 min") == 0
    assert "━" in capsys.readouterr().out


def test_a_closed_pipe_and_a_narrow_encoding_are_no_error(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    reader, writer = os.pipe()
    os.close(reader)
    process = launch("-m", "dgflow", "check", "storm.toml", "--set", "title=Río", stdout=writer)
    os.close(writer)
    assert finish(process) == (0, None, "")


def test_under_mpi_bad_input_is_said_once(tmp_path):
    words = ["-m", "dgflow", "run", "storm.toml", "--set", "outlet.0.on=left"]
    status, out, errors = finish(launch(*words, ranks=2))
    assert (status, out, errors.count("\n")) == (2, "", 1)
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize("error", ["ZeroDivisionError", "dgflow.InputError"])
def test_an_error_on_one_rank_ends_all(error):
    script = f"""
import dgflow
from dgflow.parallel import communicator, failure
failure._PATIENCE = failure._TURN = 0.2
world = communicator.world()
with failure.ending_all(world):
    if world.rank == 1:
        raise {error}("only " + "here")
    world.barrier()
"""
    status, _, errors = finish(launch("-c", script, ranks=2))
    assert status != 0 and errors.count("dgflow: rank 1: only here") == 1
