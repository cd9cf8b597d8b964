"""Each simulator's panel follows the truth that it carries."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.vector_ar.var_model import VARProcess

from pvar.common.errors import InputError
from pvar.dgp.simulate.paper import Paper, largest_root
from pvar.dgp.simulate.process import Process
from pvar.dgp.simulate.strained import Dominant, Factors, HeavyTails, Wide
from pvar.dgp.simulate.world import World

DESIGNS = [Paper(), Wide(), Factors(), Dominant(), HeavyTails(), World(series=60)]


def structural_errors(simulation):
    values = simulation.panel.frame.to_numpy() - simulation.process.mean
    lags = simulation.coefficients.shape[1] - 1
    regressors = np.stack([values[lags - lag : len(values) - lag] for lag in range(lags + 1)], 1)
    return values[lags:] - np.einsum("els,tls->te", simulation.coefficients, regressors), regressors


@pytest.mark.parametrize(
    "source",
    [
        Paper(countries=3, periods=6000, sigma_eps=0.5),
        Paper(countries=2, variables=3, lags=3, periods=6000),
        Wide(countries=4, periods=6000),
        Factors(countries=4, periods=6000),
        Dominant(countries=3, periods=6000),
        HeavyTails(countries=3, periods=6000, degrees=12),
        World(series=20, countries=5, periods=6000),
    ],
    ids=lambda source: type(source).__name__,
)
def test_least_squares_on_a_long_panel_finds_the_structural_truth(source):
    simulation = source.simulate(0)
    errors, regressors = structural_errors(simulation)
    rows, size = errors.shape
    for equation in range(size):
        x = np.hstack([regressors[:, 0, :equation], regressors[:, 1:].reshape(rows, -1)])
        gap = np.linalg.lstsq(x, errors[:, equation])[0]
        wald = np.sum((x @ gap) ** 2) / simulation.variance[equation]
        assert stats.chi2.sf(wald, x.shape[1]) > 1e-6
    # The relative standard error of a variance is √(2/T), or √(2.75/T) for t(12) shocks.
    np.testing.assert_allclose(errors.var(0), simulation.variance, rtol=5 * np.sqrt(2.75 / rows))


@pytest.mark.parametrize("source", DESIGNS, ids=lambda source: type(source).__name__)
def test_a_seed_fixes_a_stable_draw(source):
    simulation = source.simulate(3)
    assert source.load(3).digest() == simulation.panel.digest() != source.load(4).digest()
    process = VARProcess(simulation.process.reduced(), None, simulation.process.covariance())
    assert process.is_stable()
    root = largest_root(simulation.process.reduced())
    assert simulation.notes["largest_root"] == pytest.approx(root, abs=1e-3)


def test_the_papers_parameters_have_the_published_distribution():
    design, rng = Paper(sigma_beta=0.025, sigma_eps=0.05), np.random.default_rng(0)
    draws = np.array([design.candidate(rng)[0] for _ in range(400)])
    foreign = draws[:, np.kron(np.eye(10), np.ones((2, 2))) == 0]
    block = draws[:, 4:6, 4:6]
    np.testing.assert_allclose(block.mean(0), [[0.8, 0.2], [0.3, 0.6]], atol=5 * 0.025 / 20)
    np.testing.assert_allclose(block.std(0), 0.025, rtol=5 / np.sqrt(800))
    assert np.mean(foreign == 0) == pytest.approx(0.6, abs=5 * 0.49 / np.sqrt(foreign.size))
    assert stats.kstest(foreign[foreign != 0] / 0.025, "norm").pvalue > 1e-5

    loadings = np.linalg.cholesky(design.covariance(rng)) / 0.05
    np.testing.assert_allclose(loadings.diagonal(), 1)
    below = loadings[np.tril_indices(20, -1)]
    assert stats.kstest(below / np.sqrt(0.05**2 / 10), "norm").pvalue > 1e-5


def test_the_count_of_candidates_gives_the_share_that_is_stable():
    design, rng = Paper(sigma_beta=0.025, periods=10), np.random.default_rng(0)
    share = np.mean([largest_root(design.candidate(rng)) < 1 for _ in range(1000)])
    counts = [design.simulate(seed).notes["candidates"] for seed in range(150)]
    assert 1 / np.mean(counts) == pytest.approx(share, abs=5 * 0.017)


def test_the_strained_designs_strain_what_they_claim():
    wide = Wide()
    assert 2 * (wide.size - wide.variables) > wide.periods
    eigenvalues = np.linalg.eigvalsh(Factors().load(0).frame.corr())
    assert eigenvalues[-2:].sum() > 0.9 * eigenvalues.sum()
    gamma = Dominant().simulate(0).process.reduced()[0]
    assert not gamma[:2, 2:].any()
    assert gamma[2::2, 0].min() > 0.3
    heavy = HeavyTails().simulate(0)
    shocks = structural_errors(heavy)[0] / np.sqrt(heavy.variance)
    assert stats.kstest(shocks.ravel() * np.sqrt(3), "t", args=(3,)).pvalue > 1e-5


def test_the_world_has_the_papers_size_and_coverage():
    frame = World().load(0).frame
    assert frame.shape == (227, 487)
    assert [str(date) for date in frame.index[[0, -1]]] == ["2001-02", "2019-12"]
    assert len(frame.columns.unique("country")) == 38
    percent = (100 * frame.columns.get_level_values("variable").value_counts() / 38).round(1)
    assert len(percent) == 18
    assert percent[["cpi", "ip", "eq", "ltir"]].tolist() == [92.1, 81.6, 100.0, 78.9]
    assert frame.columns.equals(World().load(1).frame.columns)


def test_the_worlds_links_are_foreign_and_of_the_stated_size():
    world = World().simulate(0)
    country = world.panel.frame.columns.get_level_values("country").to_numpy()
    receiver, source = world.planted["lags"].T
    assert len(receiver) > 40
    assert (country[receiver] != country[source]).all()
    np.testing.assert_allclose(world.coefficients[receiver, 1, source], 0.4, atol=0.05)
    follower, leader = world.planted["shocks"].T
    covariance = world.process.covariance()
    deviation = np.sqrt(covariance.diagonal())
    correlation = covariance[follower, leader] / (deviation[follower] * deviation[leader])
    assert 0.45 < correlation.min() < correlation.max() < 0.75
    assert np.mean(world.coefficients != 0) < 0.01


def test_without_links_countries_are_independent():
    world = World(series=100, links=False).simulate(0)
    country = world.panel.frame.columns.get_level_values("country").to_numpy()
    abroad = country[:, None] != country
    assert not world.coefficients.any(axis=1)[abroad].any()
    assert not world.process.covariance()[abroad].any()


@pytest.mark.parametrize(("series", "countries"), [(2, None), (5, 5), (36, 2), (4940, None)])
def test_the_world_has_exactly_the_size_asked_for(series, countries):
    panel = World(series=series, countries=countries, periods=20).load(0)
    assert len(set(panel.labels)) == series
    assert countries in (None, len(panel.countries))


def test_reordering_keeps_the_process_and_changes_its_triangular_form():
    process = Dominant(countries=3).simulate(0).process
    order = np.array([4, 5, 0, 1, 2, 3])
    reordered = process.reordered(order)
    np.testing.assert_allclose(reordered.covariance(), process.covariance()[np.ix_(order, order)])
    np.testing.assert_array_equal(reordered.reduced(), process.reduced()[:, order][:, :, order])
    assert not np.triu(reordered.contemporaneous).any()


@pytest.mark.parametrize(
    ("build", "named"),
    [
        (lambda: Paper(sigma_eps=0), "sigma_eps"),
        (lambda: Paper(sparsity=60), "sparsity"),
        (lambda: Paper(countries=2.5), "countries"),
        (lambda: Paper(countries=5000), "data=world"),
        (lambda: Paper(countries=3, sigma_beta=1, sparsity=0, variables=3).simulate(), "stable"),
        (lambda: HeavyTails(degrees=2), "degrees"),
        (lambda: World(countries=3), "countries"),
        (lambda: Process(np.eye(2), np.zeros((2, 2)), np.ones(2)), "list of 2 × 2"),
        (lambda: Process([np.eye(2)], np.eye(2), np.ones(2)), "lower triangular"),
        (lambda: World(links="no"), "links"),
    ],
)
def test_an_impossible_setting_is_named(build, named):
    with pytest.raises(InputError, match=named):
        build()
