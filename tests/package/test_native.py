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


def test_the_manuals_program(core, tmp_path):
    page = (ROOT / "docs" / "embedding.md").read_text(encoding="utf-8")
    (tmp_path / "main.cpp").write_text(re.search(r"```cpp\n(.*?)```", page, re.S)[1])
    library, program = core / "cpp" / "libfirstpath_core.a", tmp_path / "main"
    run(
        "c++",
        "-std=c++20",
        f"-I{ROOT}/cpp/include",
        tmp_path / "main.cpp",
        library,
        "-pthread",
        "-o",
        program,
    )
    assert run(program) == ""
