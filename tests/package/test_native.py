"""The C++ tests and examples, against the library that the installed package carries."""

import re

import firstpath as fp
from native import ROOT, build, build_example, build_program, run


def test_ctest(tmp_path):
    build(ROOT / "cpp" / "tests", tmp_path, f"-Dfirstpath_DIR={fp.get_cmake_dir()}")
    assert "100% tests passed" in run("ctest", "--test-dir", tmp_path, "--output-on-failure")


def test_the_example(tmp_path):
    output = run(build_example(tmp_path, fp.get_cmake_dir()))
    assert float(re.search(r"error: median (\S+) m", output)[1]) < 3


def test_the_manuals_program(tmp_path):
    page = (ROOT / "docs" / "embedding.md").read_text(encoding="utf-8")
    (tmp_path / "main.cpp").write_text(re.search(r"```cpp\n(.*?)```", page, re.S)[1])
    assert run(build_program(tmp_path / "main.cpp", tmp_path)) == ""
