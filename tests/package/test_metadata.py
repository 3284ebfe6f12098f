"""What the package says of itself."""

import inspect
import re
from pathlib import Path

import firstpath as fp

ROOT = Path(__file__).parents[2]


def test_package_shows_no_name_outside_all():
    shown = {name for name in dir(fp) if not name.startswith("_")}
    assert {
        name for name in shown - set(fp.__all__) if not inspect.ismodule(getattr(fp, name))
    } == set()


def test_citation_has_this_version():
    citation = (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert re.search(r"^version: (.*)", citation, re.M)[1] == fp.__version__
