import tarfile
from functools import cache

import pytest


@pytest.fixture(scope="session")
def unpack(tmp_path_factory):
    """Give the folder with the files of one archive that a release wrote. Tests share it."""

    @cache
    def unpacked(release, name):
        folder = tmp_path_factory.mktemp(name)
        with tarfile.open(release.folder / f"{name}.tar.xz") as archive:
            archive.extractall(folder, filter="data")
        return folder

    return unpacked


@pytest.fixture
def without_pixels(monkeypatch):
    """Build figures but do not render them, which is most of a small report's time."""
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    monkeypatch.setattr(ConstrainedLayoutEngine, "execute", lambda self, figure: None)
    monkeypatch.setattr(Figure, "savefig", lambda self, file, **options: file.write(b"picture"))
