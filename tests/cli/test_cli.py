"""The results of the commands about a link, and their answers to mistakes."""

import json
import math
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.image import imread
from numpy.testing import assert_allclose, assert_array_equal

import firstpath as fp
from commands import fields, mistake, run, text

DATA = Path(__file__).parents[1] / "data"
CASES = json.loads((DATA / "independent.json").read_text())
TOWN = "--density 60 --widths 10,30 --orientations 20,55 --distance 80"
TOWN_MODEL = fp.BooleanModel(60, [10, 30], [20, 55])


def flags(case):
    model, link = case["model"], case["link"]
    options = {
        "density": [model["density_per_km2"]],
        "widths": model["widths"],
        "orientations": model["orientations_deg"],
        "direction": [math.degrees(link.get("direction", 0))],
        **{name.replace("_", "-"): [value] for name, value in link.items() if name != "direction"},
    }
    return " ".join(f"--{k} {','.join(map(str, v))}" for k, v in options.items() if v)


@pytest.mark.parametrize("case", CASES, ids=range(len(CASES)))
def test_bias_has_the_reference_values(case):
    result = fields(f"bias {flags(case)}")
    p_reflection = -math.expm1(-case.get("expected_reflections", math.inf))
    assert_allclose(
        [result["mean"], result["std"] ** 2, result["p_reflection"]],
        [case["mean"], case["var"], p_reflection],
        rtol=1e-8,
    )
    assert_allclose(result["median"], case["bias"][4], rtol=1e-3)
    assert result["max_path_length"] == case["link"].get("max_path_length")
    assert result["kernels"] == fp.show_config("dicts")["kernels"]


def test_the_table_has_units():
    lines = [line.split() for line in text(f"bias {flags(CASES[0])}").splitlines()]
    assert ["mean", "bias", "250.9402", "m"] in lines


def test_weights_and_a_model_file_describe_the_same_city():
    city = "--density 30 --widths 10 20 30 --width-weights 1 2 1 --orientations -70 60"
    from_flags = fields(f"bias {city} --orientation-weights 1,3 --distance 90")
    assert from_flags == fields("bias --distance 90 --model", DATA / "plain.json")


def test_a_condition_or_a_fitted_model_brings_correlated_blocking():
    result = fields(f"bias {TOWN} --los blocked")
    assert result["mean"] == fp.Link(TOWN_MODEL, 80, los="blocked").bias.mean()
    assert fields("bias --distance 90 --model", DATA / "fitted.json")["blocking"] == "correlated"


def test_aoa_ranks_beams_in_degrees():
    command = "aoa --density 30 --widths 10,20,30,40 --orientations 60 --distance 350 --beams 12"
    result = fields(f"{command} --direction -9e1")
    assert_allclose(sum(result["probabilities"]), 1)
    assert_allclose(sorted(result["sectors_deg"])[0], [15, 45])
    # Theorem 2 allows 60° to 120°, 150° to 240° and 300° to 330° from the link, here at −90°.
    impossible = np.array(result["probabilities"]) < 1e-12
    assert_allclose(np.sort(np.array(result["sectors_deg"])[impossible, 0]), [165, 255, 285])
    assert text(command).splitlines()[-1].split()[0] == "8"


def test_aoa_reports_atoms():
    atoms = fields("aoa --density 100 --widths 20 --orientations 0 --distance 200")["atoms"]
    assert_allclose(atoms["angles_deg"], [0, 180])


@pytest.mark.parametrize("command", ["bias", "aoa"])
def test_plots(command):
    assert text(f"{command} {TOWN} --plot figure.png") == text(f"{command} {TOWN}")
    assert imread("figure.png")[..., :3].std() > 0.05
    assert [path.name for path in Path().iterdir()] == ["figure.png"]


def test_simulate_writes_the_links_own_arrays():
    expected = fp.Link(TOWN_MODEL, 80, los="blocked").simulate(12_000, seed=4)
    command = f"simulate {TOWN} --los blocked --size 1.2e4 --seed 4"
    result = fields(f"{command} --workers 1 --out links.csv")
    assert result == fields(f"{command} --out links.npz")
    found = np.isfinite(expected.bias)
    assert (result["size"], result["p_los"], result["p_reflection"]) == (12_000, 0, found.mean())
    assert result["mean"] == expected.bias[found].mean()

    table = np.genfromtxt("links.csv", delimiter=",", names=True)
    with np.load("links.npz") as arrays:
        for name in ("los", "path_length", "bias", "aoa"):
            assert_array_equal(arrays[name], getattr(expected, name))
            assert_array_equal(table[name], getattr(expected, name))
        assert_array_equal(arrays["point"], expected.point)
    assert_array_equal(np.column_stack([table["x"], table["y"]]), expected.point)


def test_simulate_without_any_reflection():
    command = f"simulate {TOWN} --size 3 --max-path-length 80.000001"
    assert fields(command)["mean"] is None
    assert "none" in text(command)


def test_paper():
    result = fields("paper --out new/figures --scale 0.001")
    assert sorted(Path("new/figures").iterdir()) == sorted(map(Path, result["files"]))
    *figures, table = result["files"]
    assert len(figures) == 9
    assert all(imread(figure)[..., :3].std() > 0.05 for figure in figures)
    assert Path(table).read_text().splitlines() == [
        "density_per_km2,gamma,exponential,halfnormal,rayleigh",
        "10,0.0101,0.0238,0.1221,0.4178",
        "40,0.0045,0.0181,0.1104,0.4041",
        "70,0.0022,0.0117,0.0954,0.3793",
    ]


def test_help_and_version():
    assert text("--version") == f"firstpath {fp.__version__}\n"
    for command in ("demo", "locate", "track", "calibrate", "bias", "aoa", "simulate", "paper"):
        assert command in text("--help")
        assert f"examples:\n  firstpath {command} --" in text(f"{command} --help")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("", "required: {demo,"),
        ("toa", "invalid choice: 'toa'"),
        ("bias --density 30 --widths 10", "required: --distance"),
        ("bias --density 30 --distance 80", "both --density and --widths"),
        (f"bias {TOWN} --model city.json", "leave out --density"),
        (f"bias {TOWN} --dist 5", "unrecognized arguments: --dist"),
        (f"bias {TOWN} --density many", "--density: invalid float value: 'many'"),
        (f"bias {TOWN} --density 3e-5", "density per m²"),
        (f"bias {TOWN} --distance -1e2", "distance must be between"),
        (f"bias {TOWN} --widths 10,,20", "--widths: must be numbers"),
        (f"bias {TOWN} --widths 10m", "got '10m'"),
        (f"bias {TOWN} --orientations -inf", "must be finite, got -inf"),
        (f"bias {TOWN} --los blocked --blocking none", 'needs blocking="correlated"'),
        (f"bias {TOWN} --orientations 0 --distance 5 --los blocked --plot b.png", "impossible"),
        (f"bias {TOWN} --plot bias.bmp", "must end in .png"),
        (f"bias {TOWN} --plot nowhere/bias.png", "nowhere/bias.png: No such file"),
        ("bias --distance 80 --model city.json", "city.json: No such file"),
        ("bias --distance 80 --model .", ".: "),
        (f"aoa {TOWN} --beams 2.5", "--beams: must be a positive whole number, got '2.5'"),
        (f"simulate {TOWN} --size -5", "--size: must be a positive whole number, got '-5'"),
        (f"simulate {TOWN} --size 1e15 --out links.csv", "size must be between"),
        (f"simulate {TOWN} --seed -1", "seed must be at least 0, got -1"),
        (f"simulate {TOWN} --out links.xlsx", "--out must end in .csv or .npz"),
        ("paper --out figures --scale 0", "--scale must be between 0.001 and 20, got 0"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2_and_leaves_no_file(command, cause):
    assert cause in mistake(command)
    assert not any(Path().iterdir())


def test_a_missing_extra_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    status, _, errors = run(f"bias {TOWN} --plot bias.png")
    assert status == 2
    assert 'pip install ".[plot]"' in errors


@settings(max_examples=50)
@given(
    st.lists(st.floats(-1e4, 1e4), min_size=1, max_size=4),
    st.sampled_from([",", " ", ", ", " ,", " , ", "\t"]),
    st.sampled_from(["{!r}", "{:.17e}", "{:+.17g}"]),
    st.booleans(),
)
def test_a_list_means_the_same_however_it_is_typed(angles, separator, form, quoted):
    typed = separator.join(map(form.format, angles))
    words = [typed] if quoted else typed.split()
    result = fields("bias --density 60 --widths 20 --distance 80 --orientations", *words)
    assert result["mean"] == fp.Link(fp.BooleanModel(60, 20, angles), 80).bias.mean()


@settings(max_examples=200)
@given(st.lists(st.text("0123456789,.-+e nainf;_\n\0٣", max_size=6), max_size=3))
def test_any_list_gives_a_result_or_one_message(words):
    status, out, errors = run("bias --density 60 --distance 80 --json --widths", *words)
    if status == 0:
        assert json.loads(out)["mean"] > 0
    else:
        assert (status, out) == (2, "")
        assert errors.startswith("firstpath: error: ")
