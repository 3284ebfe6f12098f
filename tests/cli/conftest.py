import shutil

import pytest

import user_files
from commands import fields


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def site_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        user_files.write_files()
        fields(f"calibrate {user_files.HALL} --z 1.5 --out hall.firstpath")
        fields(f"calibrate {user_files.STREET} --map map.geojson --z 1.5 --out street.firstpath")
    return folder


@pytest.fixture
def files(site_folder, tmp_path):
    """Puts the user's files, and a localizer of each site, in the current folder."""
    shutil.copytree(site_folder, tmp_path, dirs_exist_ok=True)


@pytest.fixture
def figures(monkeypatch):
    """Those that are saved."""
    from matplotlib.figure import Figure

    saved, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda *a, **k: (saved.append(a[0]), save(*a, **k)))
    return saved
