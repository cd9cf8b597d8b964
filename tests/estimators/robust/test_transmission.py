"""How shocks travel in irga_robust, where the truth or the textbook answer is known."""

import numpy as np
import pandas as pd
import pytest

import pvar
from pvar.dgp.simulate.economy import Economy
from pvar.estimators.robust.screening import vamp
from pvar.experiments.simulation.link_scores import score_links

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")


@pytest.mark.slow
def test_lagged_links_keep_their_size_and_their_bands_cover(quick_fit):
    rows = []
    for seed, design in enumerate(["trade", "dominant", "cointegrated"] * 2):
        truth = Economy(design=design, countries=10).simulate(seed)
        told = {"weights": truth.weights, "important": list(truth.important)}
        rows.append(score_links(quick_fit(truth.panel, **told), truth))
    scores = pd.DataFrame(rows).mean()
    # One sample's size has a deviation of about 0.15, and its coverage of about 0.08.
    assert 0.55 < scores["lagged_size_h4"] < 1.2
    assert 0.9 - 3 * 0.08 / 6**0.5 < scores["leader_cover_90_h12"] < 0.99


@pytest.mark.slow
def test_a_policy_shock_fades_and_lowers_output(shared_data, quick_fit):
    frame = pd.read_csv(shared_data / "structural" / "uhlig2005.csv", index_col=0)
    frame = frame[["y", "pi", "comm", "ff", "res", "nbres"]] * [100, 100, 100, 1, 100, 100]
    posterior = quick_fit(pvar.Panel(frame.add_prefix("US.")), lags=12, burn=150, draws=300)
    paths = posterior.responses({"US.ff": 1}, 60, "cholesky").paths.median("draw").values[0]
    assert paths[24, 0] < -0.4 and paths[60, 3] < 0.7


def test_vamp_agrees_with_the_closed_form_on_orthogonal_regressors():
    rng = np.random.default_rng(0)
    design = np.linalg.qr(rng.normal(size=(80, 30)))[0].T.astype(np.float32)
    outcomes = (6 * design[[3, 9]].T + rng.normal(size=(80, 2))).astype(np.float32)
    odds, _, settled = vamp(outcomes, design, np.full(30, 25.0), 0.02)
    exact = np.log(0.02 / 0.98) + (25 / 26 * (design @ outcomes) ** 2 - np.log(26)) / 2
    assert settled.all()
    np.testing.assert_allclose(odds, exact, atol=0.01)


@pytest.mark.slow
def test_vamp_finds_the_links_that_the_exact_search_finds(make_panel, run_var, quick_fit):
    transition = 0.5 * np.eye(24)
    links = ([0, 7, 13], [9, 20, 2])
    transition[links] = 0.45
    panel = make_panel(run_var(transition, np.eye(24), 240), [3] * 8)
    quick, exact = (quick_fit(panel, exact=flag).coefficients("reduced") for flag in (False, True))
    # A link has a standard error of 0.06. Two short chains' medians differ by up to half of one.
    np.testing.assert_allclose(exact.values[:, 0][links], 0.45, atol=0.18)
    np.testing.assert_allclose(quick.values[:, 0][links], exact.values[:, 0][links], atol=0.09)


def test_the_order_of_the_columns_changes_no_draw(quick_fit):
    frame = Economy(design="trade", countries=3, periods=60).simulate(0).panel.frame
    fits = (quick_fit(pvar.Panel(each), burn=4, draws=4) for each in (frame, frame.iloc[:, ::-1]))
    first, second = (fit.covariance().loc[frame.columns, frame.columns] for fit in fits)
    np.testing.assert_allclose(first, second, atol=1e-3)


def test_a_country_with_more_regressors_than_periods_is_fitted(make_panel, run_var, quick_fit):
    panel = make_panel(run_var(0.5 * np.eye(36), np.eye(36), 60), [34, 2])
    spread = quick_fit(panel, lags=4, burn=20, draws=30).forecast(1, paths=300).paths.std("draw")
    assert 0.85 < float(spread.median()) < 1.3


OFF = ["heavy_tails", "volatility", "pooling", "base_effects", "drifting_means", "shared_links"]
OTHERS = [{"foreign_cap": True}, {"common_shocks": False}, {"prior": "lasso"}, {"persistence": 0.5}]


@pytest.mark.parametrize("settings", [*({name: False} for name in OFF), *OTHERS], ids=str)
def test_each_part_can_be_switched_off_and_saved(settings, quick_fit, tmp_path):
    panel = pvar.example().window(length=60)
    usual, posterior = (quick_fit(panel, burn=40, draws=4, **each) for each in ({}, settings))
    paths = posterior.forecast(14).paths
    assert np.isfinite(paths).all() and not np.allclose(paths, usual.forecast(14).paths)
    posterior.save(tmp_path / "fit.nc")
    np.testing.assert_array_equal(pvar.load(tmp_path / "fit.nc").forecast(14).paths, paths)


def test_a_pooled_bvar_has_no_links_and_a_pooled_gvar_says_what_it_is(quick_fit):
    panel = Economy(design="trade", countries=3, periods=60).simulate(0).panel
    few = {"pooling": True, "burn": 4, "draws": 4}
    assert quick_fit(panel, "bvar", **few).spillovers(4).total == pytest.approx(0, abs=1e-6)
    assert "nearest_model" in [notice.code for notice in quick_fit(panel, "gvar", **few).notices]
    with pytest.raises(pvar.InputError, match="shared_links=false"):
        pvar.estimator("irga_robust", weights="equal", shared_links=False)
