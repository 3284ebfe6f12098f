"""Building C++ against the installed core, which is never compiled again."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import firstpath as fp

ROOT = Path(__file__).parents[2]


def run(*command, stdin=None):
    """Its output. The interpreter's own folder comes first, as pip puts CMake and Ninja there."""
    path = os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]
    options = {"env": os.environ | {"PATH": path}, "input": stdin}
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def build(source, folder, *options):
    run("cmake", "-S", source, "-B", folder, "-G", "Ninja", "-DCMAKE_BUILD_TYPE=Release", *options)
    run("cmake", "--build", folder)


def build_program(source, folder):
    """One file, linked with the library that the installed package carries."""
    root, program = Path(fp.get_cmake_dir()).parents[2], Path(folder) / Path(source).stem
    library = root / "lib" / "libfirstpath_core.a"
    run("c++", "-std=c++20", f"-I{root}/include", source, library, "-pthread", "-o", program)
    return program


def build_examples(folder, cmake_dir):
    """The folder of their programs, built from a copy outside the tree."""
    source = shutil.copytree(ROOT / "cpp" / "examples", folder / "example")
    build(source, folder / "build", f"-Dfirstpath_DIR={cmake_dir}")
    return folder / "build"
