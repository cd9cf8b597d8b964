import numpy as np
import pandas as pd
import pytest

import pvar


@pytest.fixture(scope="session")
def months():
    """Three linked monthly series around 2, from 2005-01 to 2019-12."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=(180, 3)) + rng.normal(size=(180, 1))
    for now in range(1, 180):
        values[now] += np.array([[0.5, 0.2, 0], [0, 0.6, 0], [0.2, 0, 0.3]]) @ values[now - 1]
    dates = pd.period_range("2005-01", periods=180, freq="M")
    return pd.DataFrame(2 + values, dates, ["A.ip", "A.eq", "B.ip"])


@pytest.fixture(scope="session")
def indices(months):
    """The same as growth in percent, compounded."""
    return 100 * np.exp((months - 1.8).cumsum() / 100)


@pytest.fixture(scope="session")
def quarters(months):
    """Make quarterly A.gdp from a monthly series that follows A.ip, under a rule."""

    def make(rule="mean", latent=None):
        noise = 0.2 * np.random.default_rng(1).normal(size=len(months))
        latent = months["A.ip"] + noise if latent is None else latent
        groups = (latent.cumsum() if rule == "growth" else latent).groupby(latent.index.asfreq("Q"))
        values = groups.mean().diff() if rule == "growth" else groups.agg(rule)
        return values.dropna().to_frame("A.gdp")

    return make


@pytest.fixture(scope="session")
def keep(tmp_path_factory):
    """Read frames of any frequencies, through files, with nothing dropped."""

    def read(*frames, **settings):
        folder = tmp_path_factory.mktemp("data")
        for number, frame in enumerate(frames):
            frame.rename_axis("date").to_csv(folder / f"{number}.csv")
        return pvar.read_panel(folder, incomplete="keep", split_names=True, **settings)

    return read


@pytest.fixture(scope="session")
def holed(months):
    """`months` with a gap, scattered holes and a ragged end, but whole in its first periods."""
    frame = months.mask(np.random.default_rng(2).random(months.shape) < 0.08)
    frame.iloc[:4], frame.iloc[100:110, 0], frame.iloc[-2:, 0] = months.iloc[:4], np.nan, np.nan
    frame.iloc[-1, 1] = months.iloc[-1, 1]
    return frame


@pytest.fixture(scope="session")
def fit():
    """Fit with a short chain."""

    def run(name, panel, **settings):
        return pvar.estimator(name, **{"burn": 40, "draws": 40} | settings).fit(panel, workers=1)

    return run
