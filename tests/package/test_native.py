"""The C++ tests and examples, against the library that the installed package carries."""

import re
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose

import firstpath as fp
from native import ROOT, build, build_examples, build_program, run
from sites import CITY, RING, open_site, town


def test_ctest(tmp_path):
    build(ROOT / "cpp" / "tests", tmp_path, f"-Dfirstpath_DIR={fp.get_cmake_dir()}")
    assert "100% tests passed" in run("ctest", "--test-dir", tmp_path, "--output-on-failure")


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    return build_examples(tmp_path_factory.mktemp("examples"), fp.get_cmake_dir())


def test_the_particle_filter(examples):
    output = run(examples / "particle_filter")
    assert float(re.search(r"error: median (\S+) m", output)[1]) < 3


@pytest.mark.parametrize("has_map", [True, False])
def test_locate_gives_pythons_fixes(examples, tmp_path, has_map):
    site, file = town() if has_map else open_site(), tmp_path / "file"
    if has_map:
        fp.save_localizer(site, file)
    else:
        fp.save_model(CITY, file)
    log = site.sample([(50, 2), (-2, 20), (np.nan, 0)], seed=0)
    lines = "\n".join(" ".join(map(str, epoch)) for epoch in log)
    output = run(examples / "locate", file, *() if has_map else (1, *RING.flat), stdin=lines)
    fixes = site.locate(log)
    deviations = np.sqrt(np.diagonal(fixes.covariance, axis1=1, axis2=2))
    expected = np.column_stack([fixes.mean, deviations, fixes.unexplained])
    assert_allclose(np.loadtxt(output.splitlines()), expected, atol=1e-3)

    file.write_bytes(file.read_bytes()[:-9])
    refused = subprocess.run([examples / "locate", file], capture_output=True, text=True)
    assert refused.returncode == 2
    assert str(file) in refused.stderr


def test_the_manuals_programs(tmp_path):
    page = (ROOT / "docs" / "embedding.md").read_text(encoding="utf-8")
    fp.save_localizer(open_site(), tmp_path / "site.firstpath")
    weighing, locating = re.findall(r"```cpp\n(.*?)```", page, re.S)
    for source, arguments in (weighing, []), (locating, [tmp_path / "site.firstpath"]):
        (tmp_path / "main.cpp").write_text(source)
        assert run(build_program(tmp_path / "main.cpp", tmp_path), *arguments) == ""
