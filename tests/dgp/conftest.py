import warnings

import numpy as np
import pandas as pd
import pytest

from pvar.common.errors import UNCODED, PvarWarning, code_of
from pvar.dgp.read import read_panel


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, and give its path."""

    def write(content, name="panel.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def read():
    """read_panel, checking that its warnings are exactly the panel's notices."""

    def checked(source, **settings):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            panel = read_panel(source, **settings)
        assert [(w.category, str(w.message)) for w in caught] == [
            (PvarWarning, notice) for notice in panel.notices
        ]
        assert UNCODED not in map(code_of, panel.notices)
        return panel

    return checked


@pytest.fixture
def frame():
    """Sixty months of five series."""
    pairs = [("US", "cpi"), ("US", "ip"), ("DE", "cpi"), ("DE", "ip"), ("NA", "cpi")]
    return pd.DataFrame(
        np.random.default_rng(0).uniform(1, 9, (60, 5)).round(2),
        pd.period_range("2001-01", periods=60, freq="M", name="date"),
        pd.MultiIndex.from_tuples(pairs, names=["country", "variable"]),
    )
