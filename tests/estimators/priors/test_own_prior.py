"""A user's prior, set against the built-in one that it imitates and against quadrature."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import pvar
from pvar.dgp.simulate.economy import Economy
from pvar.estimators.bayes.together import PriorGroups, sample_together
from pvar.estimators.bayes.wide import WideChain, families
from pvar.estimators.kernels.mixing import ess_and_rhat
from pvar.estimators.kernels.modes import local_modes
from pvar.estimators.priors import PRIORS, Horseshoe, Prior, Ssvs, as_prior, own_density
from pvar.estimators.priors.medians import LOG_LOCAL, local_density
from pvar.estimators.priors.state import law_of, start_scales

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")


def own(log_density, **more):
    methods = {"name": "mine", "log_density": staticmethod(log_density), **more}
    return dataclass(frozen=True)(type("Mine", (Prior,), methods))()


IMITATIONS = {
    "horseshoe": own(lambda scale: -np.log1p(scale**2)),
    "lasso": own(lambda scale: np.log(scale) - scale**2),
}
BOUNDED = own(lambda scale: np.where(scale < 0.5, 0, -np.inf))
TWO_HUMPS = own(lambda s: np.logaddexp(*(stats.lognorm.logpdf(s, 0.3, scale=m) for m in (0.1, 3))))


@pytest.mark.parametrize(
    "prior",
    [*map(as_prior, PRIORS), Ssvs(inclusion=0.2), *IMITATIONS.values(), BOUNDED, TWO_HUMPS],
    ids=repr,
)
def test_redrawing_keeps_the_prior_when_coefficients_come_from_it(prior):
    rng, size = np.random.default_rng(0), (3000, 3)
    first = local = prior.draw(size, rng)
    for _ in range(8):
        local = prior.redraw(local, np.sqrt(local) * rng.standard_normal(size), rng)
    assert stats.ks_2samp(local[:, 0], prior.draw(size, rng)[:, 0], method="asymp").pvalue > 1e-4
    assert np.ptp(first) == 0 or (local != first).any()


@pytest.mark.parametrize("name", IMITATIONS)
def test_tables_from_a_density_match_the_closed_forms(name):
    density, law = own_density(IMITATIONS[name]), law_of(as_prior(name))
    exact = local_density(*law, LOG_LOCAL)
    np.testing.assert_allclose(density.chances(LOG_LOCAL), exact, atol=0.004)
    moments, modes = np.logspace(-8, 6, 50), np.empty(50)
    local_modes(*law, moments, modes)
    scales = start_scales(IMITATIONS[name], np.ones(50), 1.0)
    density.move_to_modes(scales, np.zeros(50), np.zeros(50), moments)
    np.testing.assert_allclose(scales.local, modes, rtol=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("wide", [False, True])
def test_both_exact_samplers_agree_with_importance_sampling_from_the_prior(wide):
    rng, prior = np.random.default_rng(1), TWO_HUMPS
    rows = np.vstack([rng.standard_normal((4, 12)), np.ones(12)])
    target = np.array([0.8, 0, 0.5, 0, 0]) @ rows + rng.standard_normal(12)
    count = 400_000
    overall = np.repeat(rng.standard_cauchy((count, 2)) ** 2, 2, axis=1)
    variance = np.c_[overall * prior.draw((count, 4), rng), np.ones(count)]
    beta = np.sqrt(variance) * rng.standard_normal((count, 5))
    # σ² is integrated out under its inverse gamma prior.
    weights = (0.01 + ((target - beta @ rows) ** 2).sum(axis=1) / 2) ** -6.01
    weights /= weights.sum()

    scales = [start_scales(prior, np.ones(2), 0.01) for _ in range(2)]
    groups = PriorGroups(*scales, np.ones(1), 1.0, prior)
    if wide:
        chain = WideChain(rows, target, groups, families(np.arange(2), np.ones(2, int)))
        draws = chain.run(1500, rng)[0][:, 100:]
    else:
        data = np.vstack([rows, target])
        chains = sample_together([data @ data.T] * 4, [groups] * 4, 12, 100, 1500, rng)
        draws = np.hstack([each for each, _ in chains])
    error = draws.std(axis=1) * np.sqrt(1 / ess_and_rhat(draws)[0] + weights @ weights)
    assert (np.abs(draws.mean(axis=1) - weights @ beta) < 4 * error).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mcmc", "irga_vamp", "irga_vb", "bvar", "favar"])
def test_an_imitation_gives_the_posterior_of_the_built_in_prior(name):
    panel = Economy(design="sparse", countries=3, variables=2).load()

    def medians(prior):
        model = pvar.estimator(name, prior=prior, burn=200, draws=800)
        # A FAVAR's `coefficients` would add the Monte Carlo error of its covariance.
        return model.fit(panel, workers=1).medians

    horseshoe, lasso = medians("horseshoe"), medians("lasso")
    apart = np.abs(horseshoe - lasso).mean()
    assert np.abs(medians(IMITATIONS["horseshoe"]) - horseshoe).mean() < 0.6 * apart
    assert np.abs(medians(IMITATIONS["lasso"]) - lasso).mean() < 0.6 * apart


@pytest.mark.parametrize(
    ("name", "prior"),
    [("irga_vamp", BOUNDED), ("irga_vamp", TWO_HUMPS), ("irga_robust", TWO_HUMPS)],
)
def test_a_fit_with_an_odd_prior_finds_the_own_lags_and_opens_again(name, prior, tmp_path):
    truth = Economy(countries=2, variables=2, periods=2000).simulate()
    fit = pvar.estimator(name, prior=prior, burn=60, draws=60).fit(truth.panel, workers=1)
    fit.save(tmp_path / "fit.nc")
    loaded = pvar.load(tmp_path / "fit.nc")
    np.testing.assert_allclose(loaded.coefficients(), truth.coefficients, atol=0.15)
    assert loaded.settings["prior"]["name"] == "mine"


@pytest.mark.parametrize(
    ("prior", "words"),
    [
        (own(lambda scale: 0.0), "shape"),
        (own(lambda scale: np.log(1 - scale)), "NaN"),
        (own(lambda scale: -np.log(scale)), "does not integrate"),
        (own(lambda scale: 0 * scale), "does not integrate"),
        (own(lambda scale: np.log(0 * scale)), "every scale"),
        (own(lambda scale: -scale, name=None), "no name"),
        (type("Empty", (Prior,), {"name": "empty"})(), "no log_density"),
        (type("Changed", (Horseshoe,), {"log_density": None})(), "Subclass pvar.Prior"),
        (Horseshoe, "Call it"),
    ],
)
def test_a_faulty_prior_is_refused_before_any_fit(prior, words):
    with pytest.raises(pvar.InputError, match=words) as caught:
        pvar.estimator("mcmc", prior=prior)
    assert caught.value.code == "bad_prior"


def test_a_users_own_gibbs_draw_is_used_and_checked():
    prior = own(lambda scale: -scale, redraw=lambda self, local, standardised, rng: -local)
    with pytest.raises(pvar.InputError, match="none negative"):
        pvar.estimator("bvar", prior=prior).fit(Economy(countries=2).load(), workers=1)
