"""The C++ tests, and the example built against both ways of installing the core."""

import re
from pathlib import Path

import pytest

import firstpath as fp
from native import ROOT, build, build_example, run


@pytest.fixture(scope="module")
def core(tmp_path_factory):
    folder = tmp_path_factory.mktemp("core")
    build(ROOT, folder, "-DFIRSTPATH_TESTS=ON")
    return folder


def median_error(folder, cmake_dir):
    return float(re.search(r"error: median (\S+) m", run(build_example(folder, cmake_dir)))[1])


def test_ctest(core):
    assert "100% tests passed" in run("ctest", "--test-dir", core, "--output-on-failure")


def test_example_with_cmake_install(core, tmp_path):
    run("cmake", "--install", core, "--prefix", tmp_path / "prefix")
    assert median_error(tmp_path, tmp_path / "prefix" / "lib" / "cmake" / "firstpath") < 3


def test_example_with_the_wheel(tmp_path):
    if Path(fp.__file__).is_relative_to(ROOT / "python"):
        pytest.skip("needs an installed wheel")
    assert median_error(tmp_path, fp.get_cmake_dir()) < 3
