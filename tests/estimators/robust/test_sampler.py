"""The hierarchical model's sampler against its own prior, with the regressors held fixed."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import pvar
from pvar.estimators.design.design import Design
from pvar.estimators.fitting.steps import posterior_of
from pvar.estimators.kernels.mixing import ess_and_rhat
from pvar.estimators.numerics.team import Team
from pvar.estimators.robust.constants import PRIORS
from pvar.estimators.robust.draws import Draws
from pvar.estimators.robust.model import Model

# Priors that leave the data weak enough for the chain to roam them, and that often have a link.
TAME = replace(
    PRIORS,
    constant=0.5,
    own=0.05,
    other=0.05,
    spread=0.05,
    home_levels=0.1,
    leader_chance=0.5,
    leader_size=0.4,
    world_factors=2,
    loading_spread=(3.0, 0.3),
    log_variance=(0.0, 0.7),
    swing=(-0.5, 0.4),
    noise_floor=0.0,
)
# With about 20 comparisons, a right sampler passes this with probability 0.999.
CRITICAL = 4.1


def build(panel, priors=TAME, **settings):
    estimator = pvar.estimator("irga_robust", **{"lags": 1, "foreign_budget": 0.3} | settings)
    model = Model(estimator.parts(), Design(panel, estimator, True), priors, Team())
    model.chain.links.consider_all()
    return model


@pytest.fixture(scope="module")
def small(make_panel, run_var):
    return make_panel(run_var(0.5 * np.eye(6), np.eye(6), 11), [2] * 3)


def figures(chain):
    """Bounded or light-tailed functions of a parameter of every kind."""
    c, sizes, factors = chain.coefficients, chain.sizes, chain.factors
    periods = sizes.state.h.shape[1]
    return np.array(
        [
            c.mu[0],
            c.mu[0] ** 2,
            *np.log(np.abs([c.mu[1], c.mu[2], c.mu[3], c.tau[0], c.tau[3]])),
            *np.mean(c.blocks[0].z ** 2, axis=0)[[0, 3]],
            np.mean(chain.links.slots.links >= 0),
            np.mean(chain.links.slots.strengths**2),
            np.mean(chain.leaders.links >= 0),
            np.mean([each.size**2 for each in chain.leaders.groups.values()]),
            np.mean((chain.leaders.reach - 1) ** 2),
            np.mean(np.abs(factors.loadings)),
            np.mean(np.minimum(factors.values[:, :periods] ** 2, 4)),
            np.mean(sizes.state.level[: sizes.own]),
            np.mean(np.abs(sizes.state.h[..., : sizes.count])),
            np.mean(np.log(sizes.state.g[..., : sizes.count])),
            np.mean(1 / sizes.degrees),
            *sizes.shape.mean(axis=1),
        ]
    )


def geweke(chain, sweeps):
    """z scores of a chain that alternates with new data, against independent prior draws."""
    rng, independent, successive = np.random.default_rng(0), [], []
    for _ in range(sweeps):
        chain.draw_prior(rng)
        independent.append(figures(chain))
    for _ in range(sweeps):
        for jointly in (False, True):
            chain.draw_outcomes(rng)
            chain.sweep(rng, jointly)
            chain.draw_sizes(rng)
        successive.append(figures(chain))
    independent, successive = np.transpose(independent), np.transpose(successive)
    # A short chain misses the horseshoe's rare long excursions, and so overrates itself.
    effective = np.minimum(ess_and_rhat(successive)[0], sweeps) / 3
    error = independent.std(axis=1) * np.sqrt(1 / sweeps + 1 / effective)
    return (successive.mean(axis=1) - independent.mean(axis=1)) / error


PLAIN = {"drifting_means": False, "base_effects": False}


@pytest.mark.slow
def test_geweke(small):
    assert np.abs(geweke(build(small, **PLAIN).chain, 5000)).max() < CRITICAL


@pytest.mark.slow
def test_geweke_catches_means_that_are_drawn_too_narrowly(small, monkeypatch):
    chain = build(small, **PLAIN).chain
    right = chain.coefficients.draw_noise

    def narrow(rng):
        right(rng)
        for block in chain.coefficients.blocks:
            block.noise[len(block.z) + 1] *= 0.7

    monkeypatch.setattr(chain.coefficients, "draw_noise", narrow)
    assert np.abs(geweke(chain, 1500)).max() > CRITICAL


@pytest.mark.slow
def test_truths_from_the_prior_have_uniform_ranks(small):
    """Simulation-based calibration. A chain may start at the truth: that is a posterior draw."""
    chain, rng, ranks = build(small, **PLAIN).chain, np.random.default_rng(1), []

    def coefficients():
        return np.concatenate(
            [each[0, :3] for each in chain.coefficients.by_group(chain.coefficients.a)]
        )

    for _ in range(200):
        chain.draw_prior(rng)
        chain.draw_outcomes(rng)
        truth, below = coefficients(), 0
        for sweep in range(1, 37):
            chain.sweep(rng, jointly=sweep % 4 == 0)
            chain.draw_sizes(rng)
            if sweep % 12 == 0:
                below += coefficients() < truth
        ranks.append(below)
    counts = [np.bincount(each, minlength=4) for each in np.transpose(ranks)]
    assert stats.chisquare(counts, axis=1).pvalue.min() > 0.001 / len(counts)


def test_the_parts_add_up_to_the_data_in_the_chain_and_in_the_posterior(make_panel, run_var):
    values = run_var(0.7 * np.eye(9), np.eye(9), 60) * np.arange(1, 10) + 5
    values[1:, 0] += 2 * values[:-1, 7]
    settings = {"lags": 3, "important": ["c1"], "exogenous": ["c2.v2"], "seasonal": True}
    for more in ({}, {"covariance": "triangular", "orthogonal_lags": False}):
        model = build(make_panel(values, [3] * 3), **settings | more)
        chain, rng = model.chain, np.random.default_rng(0)
        model.start(rng)
        for jointly in (True, False) * 10:
            chain.draw_sizes(rng)
            chain.sweep(rng, jointly)
        assert chain.links.slots.strengths.any()
        drawn = zip(chain.coefficients.by_group(chain.coefficients.a), model.groups, strict=True)
        mean = np.vstack([np.einsum("ej,ejt->et", a, group.x) for a, group in drawn])
        mean += chain.links.fitted()
        mean += chain.leaders.strengths[:, None] * chain.links.candidates[chain.leaders.links]
        periods = model.own.shape[1]
        errors = model.sample.changes[model.equations] - mean[:, :periods]
        shocks = chain.factors.common()[:, :periods] + model.own
        np.testing.assert_allclose(errors, shocks, atol=1e-4)

        draws = Draws(model, 1)
        draws.keep()
        fields = draws.posterior_parts() | {"diagnostics": None, "triangular": True}
        posterior = posterior_of(pvar.estimator("irga_robust"), model.design, 0, **fields)
        system, rows = next(posterior.systems()), posterior.rows
        reduced = rows[:9] - system.predict(rows)
        found = reduced - system.covariance.dense_links() @ reduced
        unit = model.sample.unit[model.equations, None]
        np.testing.assert_allclose(found[model.equations] / unit, errors, atol=1e-3)


def test_the_threads_of_a_large_panel_change_no_draw(make_panel, run_var):
    panel = make_panel(run_var(0.5 * np.eye(102), np.eye(102), 40), [6] * 17)
    model = pvar.estimator("irga_robust", burn=9, draws=9)
    with pytest.warns(pvar.PvarWarning):
        one, *more = (model.fit(panel, workers=n).forecast(2).paths for n in (1, 2, 5))
    np.testing.assert_array_equal(more, [one, one])
