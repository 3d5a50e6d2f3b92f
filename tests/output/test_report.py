from html.parser import HTMLParser

import numpy as np
import pytest
from cli.harness import command, contents, storm

import dgflow
from dgflow.output.report.observed import Observed, scores

MARKUP = '</title><script>alert("x")</script> & <b>$\\frac$'


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed((folder / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def figures(folder):
    return {path.stem for path in folder.glob("report/*.png")}


@pytest.fixture(autouse=True)
def coarse_pictures(monkeypatch):
    from dgflow.output.report import charts

    monkeypatch.setitem(charts.LOOK, "savefig.dpi", 30)


def test_a_page_with_markup_in_its_names_and_a_gauge(tmp_path, capsys):
    (tmp_path / "gauge.csv").touch()
    names = {"title": MARKUP, "outlet.0.name": "a $\\frac$ <i>"}
    given = ["output.observed.file=gauge.csv", "time.start=2020-05-01T10:00:00+02:00"]
    flows = dgflow.run(storm(tmp_path, *given).with_values(names), tmp_path / "out").hydrograph
    litres = 2000 * flows.iloc[:, -1]  # twice the simulated
    lines = [f"{t.isoformat()},{q}" for t, q in zip(flows.datetime, litres, strict=True)]
    (tmp_path / "gauge.csv").write_text("\n".join(["date,flow (L/s)", *lines]))
    assert command("report", tmp_path / "out") == 0
    assert "bias of the mean: -50.0 %" in capsys.readouterr().out
    page = Page(tmp_path / "out")
    assert page.text.count(MARKUP) == 2 and names["outlet.0.name"] in page.text
    assert not page.tags & {"script", "b", "i", "link"}
    assert figures(tmp_path / "out") == {"hydrograph", "balance", "maps", "section", "steps"}
    assert [source[:22] for source in page.sources] == ["data:image/png;base64,"] * 5

    before = contents(tmp_path / "out")
    (tmp_path / "late.csv").write_text("time_s,q\n5000,1\n6000,2\n")
    for words, message in [
        (["--outlet", "weir"], "no outlet 'weir'"),
        (["--observed", tmp_path / "absent.csv"], "absent.csv"),
        (["--observed", tmp_path / "late.csv", "--unit", "L/s"], "no measurement falls"),
    ]:
        assert command("report", tmp_path / "out", *words) == 2
        assert message in capsys.readouterr().err
    assert contents(tmp_path / "out") == before


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (
            ['mesh={kind = "column", depth = 1, layers = 5}', "outlet=[]", "time={steady = true}"]
            + ["forcing.rain=1e-6", 'boundary.0={on = "bottom", kind = "free_drainage"}'],
            {"section"},
        ),
        (
            ['mesh={kind = "section", length = 10, cells = 5, slope = 0.1}', "soil=[]"]
            + ["initial={}", "probe=[]"],
            {"hydrograph", "balance", "maps", "steps"},
        ),
    ],
)
def test_other_kinds_of_run(tmp_path, given, expected):
    dgflow.run(storm(tmp_path, *given), tmp_path / "out")
    assert command("report", tmp_path / "out") == 0
    assert figures(tmp_path / "out") == expected


def test_a_run_that_stopped_before_any_checkpoint(tmp_path):
    case = storm(tmp_path).with_values({"forcing.rain": lambda t: 1e-5 / (t < 600)})
    with pytest.raises(ZeroDivisionError):
        dgflow.run(case, tmp_path / "out")
    assert command("report", tmp_path / "out") == 0
    assert "This run failed" in Page(tmp_path / "out").text
    assert figures(tmp_path / "out") == {"hydrograph", "balance", "steps"}


def test_scores_against_values_worked_by_hand():
    measured = np.array([1.0, 2.0, 3.0])
    found = dict(scores(Observed("weir", measured, measured, measured + 1)))
    assert found["Nash-Sutcliffe efficiency"] == "-0.500"  # 1 - 3 / 2
    assert found["Kling-Gupta efficiency"] == "0.500"  # only the mean is off, by a half
    assert found["root-mean-square error"] == "1 m3/s"
    assert found["bias of the mean"] == "+50.0 %"
    dry = dict(scores(Observed("weir", measured, 0 * measured, measured)))
    assert list(dry) == ["measurements at weir", "root-mean-square error"]
