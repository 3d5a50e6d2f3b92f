import pytest

from dgflow import InputError, Soil
from dgflow.case import load_soil_table

PLAIN = "pressure_head_m,theta,k_m_s 0,0.4,1e-5 -0.1,0.3,1e-6 -1,0.2,1e-8"


@pytest.fixture
def soil(tmp_path):
    """From lines that are parted by spaces."""

    def build(text, table=(), **keys):
        (tmp_path / "soil.csv").write_text(text.replace(" ", "\n"), encoding="utf-8")
        return Soil(table={"file": tmp_path / "soil.csv", **dict(table)}, **keys)

    return build


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (PLAIN, {}),
        ("K(cm/d);Suction[cm];θ(%) 0,0864;100;20 86,4;0;40 8,64;10;30", {}),
        ("h,vwc,K kPa,-,mm/h 0,0.4,36 0.980665,0.3,3.6 9.80665,0.2,0.036", {}),
        ("pF,theta,kr 1,0.3,0.1 2,0.2,0.001", {"theta_s": 0.4, "ks": 1e-5}),
        ("psi_m,theta,k_m_s -0.1,0.3,1e-6 -1,0.2,1e-8", {"theta_s": 0.4, "ks": 1e-5}),
        ("h_m,saturation,kr 0,1,1 -0.1,0.75,0.1 -1,0.5,0.001", {"theta_s": 0.4, "ks": 1e-5}),
        ("h_m,Se,k_m_s 0,1,1e-5 -0.1,0.5,1e-6 -1,0,1e-8", {"theta_s": 0.4, "theta_r": 0.2}),
        (
            "a,b,c 0,0.4,36 -10,0.3,3.6 -100,0.2,0.036",
            {
                "table": {"head_column": "a", "theta_column": "b", "k_column": "c"}
                | {"head_unit": "cm", "k_unit": "mm/h"}
            },
        ),
    ],
)
def test_one_soil_in_many_forms(soil, text, keys):
    found = soil(text, **keys)
    curves = load_soil_table(found)
    assert (found.model, found.theta_s, found.ks) == ("table", 0.4, pytest.approx(1e-5))
    assert curves.pressure_head == pytest.approx([0, -0.1, -1])
    assert curves.theta == pytest.approx([0.4, 0.3, 0.2])
    assert curves.kr == pytest.approx([1, 0.1, 0.001])


def test_the_case_scales_conductivity_and_sets_the_residual_content(soil):
    found = soil(PLAIN, ks=[4e-5, 2e-5], theta_r=0.1)
    assert found.ks == (4e-5, 2e-5)
    assert load_soil_table(found).kr == pytest.approx([1, 0.1, 0.001])
    assert load_soil_table(found).saturation == pytest.approx([1, 2 / 3, 1 / 3])


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        (PLAIN.replace("0.2", "0.35"), {}, "line 4.*more than in the wetter soil of line 3"),
        (PLAIN.replace("1e-8", "1e-5"), {}, "line 4.*must not rise"),
        (PLAIN.replace("1e-8", "-1e-8"), {}, "line 4.*is negative"),
        (PLAIN.replace("0.3", ""), {}, "line 3.*is not a value"),
        (PLAIN.replace("-1,", "-9999,"), {}, "line 4.*code for no value"),
        (PLAIN.replace("-1,", "-0.1,"), {}, "line 4.*repeats line 3"),
        (PLAIN.replace("-1,", "1,"), {}, "differs in sign"),
        (PLAIN.replace("0.4", "40"), {}, "line 2.*percentages"),
        (PLAIN.replace("head_m", "head"), {}, "set head_unit"),
        (PLAIN.replace("k_m_s", "k"), {}, "set k_unit"),
        (PLAIN.replace("k_m_s", "other"), {}, "set k_column"),
        (PLAIN.replace("k_m_s", "kr"), {}, "ks: required"),
        (PLAIN.replace("theta", "saturation"), {}, "needs theta_s"),
        (PLAIN, {"theta_s": 0.45}, "line 2.*disagrees with theta_s = 0.45"),
        (PLAIN, {"theta_r": 0.25}, "line 4.*below theta_r"),
        (PLAIN, {"table": {"k_unit": "cm"}}, "k_unit.*not the unit of a length per time"),
        (PLAIN, {"table": {"head_unit": "s"}}, "head_unit.*not the unit of a length"),
        (PLAIN, {"n": 2}, 'does not apply to model "table"'),
    ],
)
def test_refusals(soil, text, keys, words):
    with pytest.raises(InputError, match=words):
        soil(text, **keys)
