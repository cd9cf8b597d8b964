"""Least squares against the published and replicated results in ../shared/data/structural."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pvar


@pytest.fixture
def read(shared_data):
    return lambda name, **options: pd.read_csv(shared_data / "structural" / name, **options)


def least_squares(frame, lags):
    return pvar.estimator("ols", lags=lags).fit(pvar.read_panel(frame), workers=1)


def test_kilians_oil_market(read):
    paths = least_squares(read("kilian2009.csv"), 24).identify().responses(15).paths[0].values
    paths[..., 0] = paths[..., 0].cumsum(axis=1)
    assert_allclose(
        paths.transpose(0, 2, 1).ravel(), read("kilian2009_responses.csv").value, atol=1e-9
    )


@pytest.mark.parametrize(
    ("start", "stage", "impacts", "size"),
    [
        ("1990-01", (21.517, 17.583, 270), [-0.19995, 0.23705, 1, 0.57932], None),
        ("1991-01", (21.550, 17.503, 258), [-0.16756, 0.14764, 1, 0.57787], 0.19549144),
    ],
)
def test_gertler_and_karadis_instrument(read, start, stage, impacts, size):
    frame = read("gertler_karadi2015.csv", index_col="date")
    surprises = frame.pop("ff4_tc")[start:]
    fit = least_squares(frame * [100, 100, 1, 1], 12)
    model = fit.identify(instrument=surprises, series="gs1", draws=40, workers=1)
    assert_allclose(model.first_stage[:3], stage, atol=6e-4)
    scaled = model.responses(0, size=1).paths[:, 0, 0]
    assert_allclose(scaled.median("draw"), impacts, atol=6e-6)
    assert (scaled.std("draw").drop_isel(series=2) > 0.1).all()
    if size:
        assert model.summary()["impact"].item() == pytest.approx(size, abs=1e-8)


def test_uhligs_signs(read):
    """His VAR has no constant, so it is estimated here and handed over as one draw."""
    frame = read("uhlig2005.csv", index_col="date") * [100, 100, 100, 100, 100, 1]
    values = frame.to_numpy()
    lagged = np.hstack([values[12 - lag : -lag] for lag in range(1, 13)])
    slopes = np.linalg.lstsq(lagged, values[12:])[0]
    errors = values[12:] - lagged @ slopes
    root = np.linalg.cholesky(errors.T @ errors / (456 - 72))
    unmix = np.linalg.inv(root / np.diag(root))
    draw = np.hstack([np.tril(-unmix, -1), unmix @ slopes.T]).reshape(1, 6, 13, 6)
    exact = pvar.Posterior.from_draws(pvar.read_panel(frame), draw, [[0] * 6], [np.diag(root) ** 2])
    signs = {"policy": {"ff": "+", "pi": "-", "comm": "-", "nbres": "-"}}
    expected = [
        [[0.01, 0.17, 0.31], [-0.01, 0.13, 0.26], [-0.08, 0.06, 0.20]],
        [[0.10, 0.23, 0.34], [-0.09, 0.03, 0.17], [-0.12, -0.06, 0.02]],
    ]
    for fit, tolerance in ((least_squares(frame, 12), 0.03), (exact, 0.015)):
        model = fit.identify(signs=signs, through=5, draws=10_000)
        paths = model.responses(24, series=["y", "ff"]).paths[:, 0, [0, 12, 24]]
        assert_allclose(paths.quantile([0.16, 0.5, 0.84], "draw").T, expected, atol=tolerance)
    assert model.acceptance_rate == pytest.approx(0.054, abs=0.002)


def test_barunik_and_krehliks_bands(read):
    frame = read("barunik_krehlik.csv").set_axis(pd.period_range("1950-01", periods=600, freq="M"))
    result = least_squares(frame, 2).spillovers(101, bands=8)
    high, low = result.by_frequency.values()
    expected = read("barunik_krehlik_table.csv").iloc[:, 2:]
    assert_allclose(np.vstack([high.table, low.table]), expected, atol=0.0051)
    assert_allclose([high.total, low.total, result.total], [1.93, 58.24, 60.17], atol=0.0051)
