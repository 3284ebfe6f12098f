"""Each recorded release: its files still open, its names still work, and its program still runs."""

import json
import pickle
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from native import build_program, run
from released import interface, stored

HERE = Path(__file__).parent
RELATIVE = 1e-7  # other kernels and compilers round differently, and tables refine differently


def recorded(pattern):
    paths = sorted(HERE.glob(pattern))
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda p: p.relative_to(HERE).as_posix())


@recorded("*/interface.json")
def test_the_interface_has_only_grown(path):
    for package in "gtsam", "stonesoup":
        pytest.importorskip(package)
    assert list(interface.breaks(json.loads(path.read_bytes()), interface.describe())) == []


@recorded("*/samples/*")
def test_a_stored_sample_gives_its_numbers(path):
    try:
        sample = stored.load(path)
    except ModuleNotFoundError as error:
        if error.name.startswith("numpy._core"):
            pytest.skip("NumPy 1 cannot read the pickles of NumPy 2")
        raise
    numbers = json.loads((path.parents[1] / "numbers.json").read_bytes())
    own = [key for key in numbers if key.startswith(f"{path.name}: ")]
    assert own
    assert repr(sample)
    for key in own:
        expected, tolerance = numbers[key]
        for each in sample, pickle.loads(pickle.dumps(sample)):
            value = stored.evaluate(key.partition(": ")[2], each)
            assert_allclose(value, expected, RELATIVE, tolerance, err_msg=key)


@recorded("*/program.txt")
def test_a_program_compiles_and_prints_the_same(path, tmp_path):
    """It is given the folder of samples. Each line is a label, a number and a tolerance."""
    program = build_program(path.with_suffix(".cpp"), tmp_path)
    lines = run(program, path.with_name("samples")).splitlines()
    expected = path.read_text(encoding="utf-8").splitlines()
    for line, old in zip(lines, expected, strict=True):
        _, number, tolerance = old.split()
        assert_allclose(
            float(line.split()[1]), float(number), RELATIVE, float(tolerance), err_msg=old
        )
