"""Checks a wheel's size and contents and, with it installed, reports how long its import takes."""

import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
MOST_MEGABYTES = 4
TIME_IMPORT = """
import time, numpy
start = time.perf_counter()
import firstpath
print(time.perf_counter() - start)
"""


def tree(folder, *patterns):
    return {path.relative_to(folder).as_posix() for p in patterns for path in folder.rglob(p)}


wheel = Path(sys.argv[1])
names = {name for name in zipfile.ZipFile(wheel).namelist() if not name.endswith("/")}
package = {name for name in names if ".dist-info/" not in name}
(extension,) = (name for name in package if name.endswith(".so"))
cmake_files = ["Config", "ConfigVersion", "Targets", "Targets-release"]
expected = {
    extension,
    "firstpath/lib/libfirstpath_core.a",
    *tree(ROOT / "python", "*.py", "*.pyi", "py.typed"),
    *(f"firstpath/include/{name}" for name in tree(ROOT / "cpp" / "include", "*.hpp")),
    *(f"firstpath/lib/cmake/firstpath/firstpath{name}.cmake" for name in cmake_files),
}
assert package == expected, f"missing {expected - package}, stray {package - expected}"
assert any(name.endswith(".dist-info/licenses/LICENSE") for name in names)

megabytes = wheel.stat().st_size / 1e6
# The least of several, since other work on the machine can only add to it.
seconds = min(float(subprocess.check_output([sys.executable, "-c", TIME_IMPORT])) for _ in range(9))
print(f"{wheel.name}: {megabytes:.2f} MB, and its import adds {1e3 * seconds:.0f} ms to NumPy's")
assert megabytes < MOST_MEGABYTES, f"the wheel must stay under {MOST_MEGABYTES} MB"
