"""The manual's examples run as written.

A page's ``python`` and ``sh`` blocks run in order in a folder that has only docs/examples, and
the former share their names. A ``text`` block right after an ``sh`` one is what it prints.
``console`` blocks are not run, and neither are the README's ``sh`` ones, which install the package
and start these tests: only their demo is, for its files.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```\n?(?:\n```text\n(.*?)^```)?", re.M | re.S)


def blocks(page):
    """Each block's language, its code (moved down to its line on the page) and its output."""
    text = page.read_text(encoding="utf-8")
    return [
        (match[1], "\n" * text.count("\n", 0, match.start(2)) + match[2], match[3])
        for match in BLOCK.finditer(text)
        if page != README or match[1] == "python"
    ]


def shell(script):
    """Runs it with `python` and `firstpath` standing for the interpreter under test."""
    if not shutil.which("sh"):
        pytest.skip("needs a POSIX shell")
    python = shlex.quote(sys.executable)
    functions = f'python() {{ {python} "$@"; }}; firstpath() {{ python -m firstpath "$@"; }};'
    run = subprocess.run(
        ["sh", "-ec", functions + script],
        env=os.environ | {"PYTHONIOENCODING": "utf-8"},
        capture_output=True,
        encoding="utf-8",
    )
    assert run.returncode == 0, script.strip() + "\n" + run.stderr
    return run.stdout


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "docs" / "examples", tmp_path / "docs" / "examples")
    monkeypatch.chdir(tmp_path)
    if page == README:
        shell(re.search(r"firstpath demo .*", page.read_text(encoding="utf-8"))[0])
    names = {"__name__": "example"}
    for language, code, output in blocks(page):
        if "gtsam" in code:
            pytest.importorskip("gtsam")
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
        else:
            assert output in (None, shell(code))


def test_the_readme_links_to_every_page_and_heading():
    """The site's strict build checks the other pages' links, but does not see the README."""
    links = re.findall(r"\]\(([^)#]+)#?([^)]*)\)", README.read_text(encoding="utf-8"))
    assert {ROOT / path for path, _ in links} >= set(PAGES) - {README, ROOT / "docs" / "index.md"}
    for path, heading in links:
        assert (ROOT / path).exists()
        if heading:
            text = (ROOT / path).read_text(encoding="utf-8").lower()
            assert f"# {heading.replace('-', ' ')}\n" in text


def test_every_picture_is_shown():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    pictures = {path.name for path in (ROOT / "docs" / "images").glob("*.png")}
    assert pictures == set(re.findall(r"images/([\w.]+)\)", text))
