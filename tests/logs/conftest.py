import pytest


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    """The working directory, so that messages name a file as "ranges.csv"."""
    monkeypatch.chdir(tmp_path)
