"""Other people's data, which is kept out of the repository."""

import json
import os
from pathlib import Path

import numpy as np


def find(name):
    """The file of this name under FIRSTPATH_TEST_DATA, or None."""
    folder = os.environ.get("FIRSTPATH_TEST_DATA")
    return Path(folder, name) if folder and Path(folder, name).exists() else None


def need(name):
    """Likewise, but a test without it is skipped."""
    import pytest

    return find(name) or pytest.skip(f"{name} is not under FIRSTPATH_TEST_DATA")


def helsinki(locate=need):
    """Helsinki's blocks, and the rows (base, mobile, los, path length) of Sionna RT's links."""
    blocks = json.loads(locate("reference/helsinki_blocks.json").read_text())
    links = np.loadtxt(locate("reference/helsinki_sionna.csv"), delimiter=",", skiprows=1)
    return [np.array(block) for block in blocks], links
