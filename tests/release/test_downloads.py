"""A download cache of each release is used as it stands."""

import shutil
import socket
from pathlib import Path

import pandas as pd
import pytest

import pvar
from pvar.cli import main

from .releases import FIRST, each

pytestmark = pytest.mark.usefixtures("without_pixels")


@pytest.mark.parametrize(("release", "source"), each(lambda r: r.commands.DOWNLOADS), ids=str)
def test_a_cache_gives_the_same_panel_offline(unpack, release, source, monkeypatch, tmp_path):
    monkeypatch.chdir(shutil.copytree(unpack(release, "downloads"), tmp_path / "copy"))
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("It went online."))
    assert main(release.download_words(source, Path("url.txt").read_text())) == 0
    frame = pvar.load("out/posterior.nc").panel.frame
    path = "expected.csv" if release == FIRST else f"expected_{source}.csv"
    expected = pd.read_csv(path, header=[0, 1], index_col=0)
    pd.testing.assert_frame_equal(frame.set_axis(frame.index.astype(str)), expected)
