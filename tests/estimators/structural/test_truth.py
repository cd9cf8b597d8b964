"""Simulated economies of 12 and of 300 series, whose policy shock is known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pvar

SHORT = {"lags": 1, "burn": 30, "draws": 30}
pytestmark = pytest.mark.filterwarnings("ignore:.*did not converge")


def covered(model, truth, **options):
    """(level, horizon, series): whether the 68% and the 90% band hold the truth."""
    paths = model.responses(len(truth) - 1, **options).paths.values[:, 0]
    cuts = np.quantile(paths, [[0.16, 0.05], [0.84, 0.95]], axis=0)
    return (cuts[0] <= truth + 1e-12) & (truth - 1e-12 <= cuts[1])


@pytest.fixture(scope="module")
def large(economies):
    economy = economies(75)
    return economy, pvar.estimator("irga_robust", **SHORT).fit(economy.panel, workers=1)


def test_least_squares_bands_cover_at_12_series(economies):
    hits = []
    for seed in range(30):
        economy = economies(seed=seed)
        fit = pvar.estimator("ols", lags=1).fit(economy.panel, workers=1)
        z = economy.instrument(seed=seed)[60:]
        model = fit.identify(instrument=z, series="C0.rate", draws=60, workers=1)
        hits.append(covered(model, economy.responses(3)))
    # 360 cells a horizon, correlated within a sample: a standard error of about 0.035.
    assert_allclose(np.mean(hits, axis=(0, 3)), [[0.68] * 4, [0.9] * 4], atol=0.11)


def test_bayesian_bands_cover_at_300_series(large):
    economy, fit = large
    model = fit.identify(instrument=economy.instrument(), series="C0.rate", draws=300, workers=1)
    rates = covered(model, economy.responses(3)).mean(axis=(1, 2))
    assert_allclose(rates, [0.68, 0.9], atol=0.13)
    assert np.corrcoef(model.shocks().mean("draw")[:, 0], economy.shocks[1:, 0])[0, 1] > 0.95


def test_the_signs_set_holds_the_truth(economy, fit, large, policy):
    for world, posterior in ((economy, fit), large):
        model = posterior.identify(signs=policy, through=1, draws=3000, workers=1)
        paths, truth = model.responses(2).paths.values[:, 0], world.responses(2)
        inside = (paths.min(axis=0) <= truth) & (truth <= paths.max(axis=0))
        # The truth is 89% of its rate's largest possible move, which few of 12 directions reach.
        assert inside.mean() > 0.95
        assert model.summary()["variance_share"].min() > 3


def test_300_shocks_are_grouped_by_country(large):
    economy, fit = large
    model = fit.identify(draws=2, workers=1)
    history = model.history(["C0.rate", "C9.prices"], start="2018-01")
    assert list(history.component[:75]) == economy.panel.countries
    assert_allclose(history.sum("component"), economy.panel.frame.iloc[-24:, [0, 37]])
    assert_allclose(model.variance_shares(3, series="C9").sum("shock"), 100, atol=0.01)


def test_a_weak_instrument_is_told_and_widens_the_bands(economy, fit):
    def width(noise):
        model = fit.identify(instrument=economy.instrument(noise), series="C0.rate", draws=60)
        return model.responses(0).paths.std("draw").mean()

    with pytest.warns(pvar.PvarWarning, match="instrument is weak"):
        assert width(12) > 2 * width(0.5)


def test_an_instrument_comes_in_many_forms(economy, fit, tmp_path):
    z = economy.instrument()["2005":]
    z.rename("z").to_frame().assign(other=1).to_csv(tmp_path / "z.csv")
    days = z.index.to_timestamp()
    halves = pd.concat([z.set_axis(days + pd.Timedelta(days=d)) / 2 for d in (3, 17)])

    def stage(source, **options):
        return fit.identify(instrument=source, series="C0.rate", draws=1, **options).first_stage

    expected = stage(z)
    assert expected[2:] == (180, "2005-01", "2019-12")
    with pytest.warns(pvar.PvarWarning, match="summed"):
        summed = stage(halves)
    forms = [stage(-3 * z[::-1]), stage(z.set_axis(days)), stage(tmp_path / "z.csv", column="z")]
    for found in (*forms, summed):
        assert_allclose(found[:3], expected[:3])
    for source, message in (
        (z.to_numpy(), "no dates"),
        (z[:4], "4 usable values"),
        (0 * z, "throughout"),
        (pd.concat([z, z[:1]]), "several values for 2005-01"),
        (tmp_path / "z.csv", "Set column"),
    ):
        with pytest.raises(pvar.InputError, match=message):
            stage(source)
