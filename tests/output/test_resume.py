import json
import os
import random
import shutil
import signal
import sys
import time

import numpy as np
import pandas
import pytest
from cli.harness import TABLES, command, contents, finish, launch, rows, storm

import dgflow

SAVING = ("output.checkpoint_every=4 min", "output.fields_every=10 min")
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and limits")


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def fields(folder):
    kinds = (".nc", ".vtu", ".pvtu", ".pvd", ".part")
    return {path: data for path, data in contents(folder).items() if path.suffix in kinds}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    dgflow.run(case := storm(folder, *SAVING), folder / "results")
    return case, folder / "results"


@pytest.fixture
def unbroken(tmp_path, original):
    return original[0], shutil.copytree(original[1], tmp_path / "unbroken")


def test_resumes_bit_for_bit_from_any_moment_of_writing(tmp_path, unbroken):
    """A copy of the folder before a file operation is what a kill there would leave."""
    case, whole = unbroken
    live, copies, listening = tmp_path / "live", [], [True]
    chance = random.Random(1)

    def copy(event, arguments):
        touches = event in ("open", "os.rename", "os.remove") and str(live) in str(arguments[0])
        if listening and touches and live.exists() and chance.random() < 0.08:
            listening.clear()
            copies.append(shutil.copytree(live, tmp_path / str(len(copies))))
            listening.append(True)

    sys.addaudithook(copy)
    try:
        dgflow.run(case, live)
    finally:
        listening.clear()
    starts = set()
    for folder in copies:
        starts.add(dgflow.run(case, folder, resume=True).summary["resumed_from_s"])
        assert rows(folder) == rows(whole)
        assert fields(folder) == fields(whole)
        for key in ("steps", "peaks", "volumes_m3", "balance_error", "max_defect"):
            assert summary(folder)[key] == summary(whole)[key]
    assert len(starts) >= 4


def killed(tmp_path, ranks, words):
    """Runs until some checkpoints are written, and kills the first rank wherever it then is."""
    index = tmp_path / "broken/checkpoint/index.json"

    def serial():
        return json.loads(index.read_text())["serial"] if index.exists() else 0

    script = """
import os, pathlib, dgflow.cli, dgflow.parallel.launcher as parallel
if parallel.launcher_rank() == 0:
    pathlib.Path("pid").write_text(str(os.getpid()))
dgflow.cli.main()
"""
    process = launch("-c", script, *words, ranks=ranks, cwd=tmp_path)
    while serial() < 20 and process.poll() is None:
        time.sleep(0.003)
    os.kill(int((tmp_path / "pid").read_text()), signal.SIGKILL)
    assert finish(process)[0] != 0


@posix
@pytest.mark.parametrize("ranks", [1, 2])
def test_killed_and_resumed_on_one_rank(tmp_path, unbroken, ranks):
    storm(tmp_path)
    words = ["run", tmp_path / "storm.toml", "-o", tmp_path / "broken", "--resume"]
    words += ["--set", SAVING[1]]
    killed(tmp_path, ranks, [*words, "--set=output.checkpoint_every=1"])
    assert summary(tmp_path / "broken")["status"] == "interrupted"
    assert command(*words) == 0
    assert 0 < summary(tmp_path / "broken")["resumed_from_s"] < 1200
    assert summary(tmp_path / "broken")["balance_error"] < 1e-12
    if ranks == 1:
        assert rows(tmp_path / "broken") == rows(tmp_path / "unbroken")
    new, old = (pandas.read_csv(tmp_path / f / TABLES[0]) for f in ("broken", "unbroken"))
    assert new.time_s.equals(old.time_s)
    assert np.abs(new.weir_m3_s - old.weir_m3_s).sum() < 1e-3 * old.weir_m3_s.sum()


@posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_after_the_step_and_loses_nothing(tmp_path, number):
    pending = []

    def rain(t):
        if t > 300 and pending:
            signal.raise_signal(pending.pop())
        return 2e-5

    case = storm(tmp_path).with_values({"forcing.rain": rain})
    dgflow.run(case, tmp_path / "unbroken")
    pending.append(number)
    before = signal.signal(number, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt, match="--resume"):
            dgflow.run(case, tmp_path / "broken")
        assert signal.getsignal(number) is signal.default_int_handler
    finally:
        signal.signal(number, before)
    stopped = summary(tmp_path / "broken")
    assert stopped["status"] == "interrupted" and 0 < stopped["time_s"] < 1200
    result = dgflow.run(case, tmp_path / "broken", resume=True)
    assert result.summary["resumed_from_s"] == stopped["time_s"]
    assert rows(tmp_path / "broken") == rows(tmp_path / "unbroken")


@posix
def test_a_full_disk(tmp_path, capsys):
    import resource

    dgflow.run(storm(tmp_path, "output.every=1"), tmp_path / "unbroken")
    words = ["run", tmp_path / "storm.toml", "-o", tmp_path / "full", "--resume"]
    words += ["--set=output.every=1", "--set=output.checkpoint_every=60"]
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (80_000, limits[1]))
    try:
        status = command(*words)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    message = capsys.readouterr().err
    assert status == 1 and "balance.csv" in message and "--resume" in message
    assert summary(tmp_path / "full")["status"] == "failed"
    assert rows(tmp_path / "unbroken")["balance.csv"].startswith(
        text := rows(tmp_path / "full")["balance.csv"]
    )
    assert text.endswith("\n")
    assert command(*words) == 0
    assert summary(tmp_path / "full")["resumed_from_s"] > 0
    assert rows(tmp_path / "full") == rows(tmp_path / "unbroken")


def test_a_later_end_and_later_rain_are_accepted(unbroken):
    case, folder = unbroken
    before = rows(folder)
    steps = [[0, "90 mm/h"], ["12 min", 0], ["25 min", "60 mm/h"]]
    longer = case.with_values({"time.end": "30 min", "forcing.rain.steps": steps, "title": "New"})
    result = dgflow.run(longer, folder, resume=True)
    assert result.summary["resumed_from_s"] == 1200
    assert all(rows(folder)[name].startswith(before[name]) for name in TABLES)
    assert result.balance.time_s.tolist() == list(range(0, 1801, 30))
    assert result.balance.rain_m3.iloc[-1] == pytest.approx(60 * (0.018 + 0.005), rel=1e-12)


def test_the_scheme_may_change(tmp_path, unbroken):
    case, whole = unbroken
    for scheme, end in [("explicit", 400), ("implicit", 800), ("explicit", 1200)]:
        part = case.with_values({"solver.scheme": scheme, "time.end": end})
        result = dgflow.run(part, tmp_path / "mixed", resume=True).summary
    assert result["resumed_from_s"] == 800 and result["balance_error"] < 1e-12
    assert result["volumes_m3"] == pytest.approx(summary(whole)["volumes_m3"], rel=0.02)


def test_the_case_as_run_resumes_its_own_run(unbroken):
    _, folder = unbroken
    before = rows(folder)
    assert command("run", folder / "case.toml", "-o", folder, "--resume") == 0
    assert rows(folder) == before


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("soil.0.ks=1e-5", "soil.0.ks was"),
        ("mesh.layers=6", "mesh.layers was 5 and is now 6"),
        ("forcing.rain.steps=[[0, 1e-5]]", "forcing.rain has changed"),
        ("probe.0.name=other", "probe.0.name"),
        ("time.end=10 min", "cannot end earlier"),
    ],
)
def test_other_changes_are_refused(unbroken, change, words):
    case, folder = unbroken
    before = contents(folder)
    with pytest.raises(dgflow.InputError, match=words):
        dgflow.run(case.with_values([change]), folder, resume=True)
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("pattern", "damage", "words"),
    [
        ("checkpoint/index.json", lambda b: b.replace(b'"format": 2', b'"format": 9'), "format 9"),
        ("checkpoint/index.json", lambda b: b[:50], "damaged"),
        ("checkpoint/state_*", lambda b: b[:-200], "damaged"),
        ("checkpoint/state_*", lambda b: b[:3000] + b"flipped!" + b[3008:], "damaged"),
        ("balance.csv", lambda b: b[:200], "balance.csv"),
        ("balance.csv", lambda b: b.replace(b"\n", b"\r\n"), "balance.csv"),
    ],
)
def test_damaged_files_are_refused(unbroken, pattern, damage, words):
    case, folder = unbroken
    (path,) = folder.glob(pattern)
    path.write_bytes(damage(path.read_bytes()))
    before = contents(folder)
    with pytest.raises(dgflow.InputError, match=words):
        dgflow.run(case, folder, resume=True)
    assert contents(folder) == before
