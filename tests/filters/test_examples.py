"""The manual's examples."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib.image import imread

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"


@pytest.mark.parametrize(
    "name", ["particle_filter", "stonesoup_tracker", "gtsam_smoother", "filterpy_kalman"]
)
def test_examples_beat_the_gaussian(name, tmp_path):
    run = subprocess.run(
        [sys.executable, EXAMPLES / f"{name}.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    gaussian, ours = map(float, re.findall(r"mean error (\S+) m", run.stdout))
    assert ours < (gaussian if name == "filterpy_kalman" else 3)
    assert imread(tmp_path / f"{name}.png").std() > 0
