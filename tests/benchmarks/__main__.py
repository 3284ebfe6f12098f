"""Prints every benchmark, or those named, as Markdown:  python tests/benchmarks [name ...]"""

import importlib
import platform
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import scipy

import firstpath as fp

ACCURACY = [
    "cities",
    "heights",
    "bad_maps",
    "radio",
    "calibration",
    "statistical_fixes",
    "tracking",
    "paces",
    "smoothing",
    "planning",
    "fitting",
    "accuracy",
]
SPEED = [
    "localizer",
    "likelihood",
    "distributions",
    "link_table",
    "single_values",
    "simulation",
    "scene",
    "logs",
    "planning_speed",
    "live",
    "real_time",
]


def processor():
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return found[1] if found else platform.processor()


def table(name):
    print(f"\n| {name} | measured |\n| --- | --- |")
    for row in importlib.import_module(name).rows():
        print(f"| {' | '.join(row)} |", flush=True)


def main(names):
    if unknown := [name for name in names if name not in ACCURACY + SPEED]:
        sys.exit(f"no benchmark is named {unknown[0]}; there are {', '.join(ACCURACY + SPEED)}")
    if len(names) != 1:  # a process for each, as memory that one frees would hide the next one's
        for name in names or ACCURACY + SPEED:
            subprocess.run([sys.executable, __file__, name], check=True)
        return
    config = fp.show_config("dicts")
    print(
        f"\n{processor()}, {config['kernels']} kernels, {config['compiler']}, "
        f"Python {platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}"
    )
    table(*names)


if __name__ == "__main__":
    tests = Path(__file__).parents[1]
    sys.path += [str(tests), str(tests / "helpers")]  # for the reference and the tests' helpers
    main(sys.argv[1:])
