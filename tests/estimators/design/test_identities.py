"""Copies and totals: when they are tied, and what forecasts and scenarios do with them."""

import numpy as np
import pandas as pd
import pytest

import pvar
from pvar.estimators.design.design import Design

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
AREA, SHARES = "EA.y DE.y FR.y IT.y LU.y", np.array([0.5, 0.3, 0.19, 0.01])
FEW = {"burn": 20, "draws": 20}


@pytest.fixture(scope="module")
def members(run_var):
    return 2 + run_var(0.6 * np.eye(4), np.eye(4), 240)


def with_total(members):
    return np.column_stack([members @ SHARES, members])


def design_of(panel, **settings):
    return Design(panel, pvar.estimator("ols", **settings), reduced=True)


def with_edge(panel, *rows):
    edge = pd.DataFrame(rows, panel.future_dates(len(rows)), panel.frame.columns)
    return pvar.Panel(panel.frame, edge=edge)


@pytest.mark.parametrize("name", ["irga_robust", "irga_vamp", "mcmc", "ols"])
@pytest.mark.parametrize("exogenous", [None, ["DE.y"], ["EA.y"]])
def test_a_total_that_comes_first_is_its_members_sum_in_every_path(
    name, exogenous, members, named_panel, quick_fit
):
    posterior = quick_fit(named_panel(with_total(members), AREA), name, exogenous=exogenous, **FEW)
    paths = posterior.forecast(3).paths.values
    np.testing.assert_allclose(paths[..., 0], paths[..., 1:] @ SHARES, atol=1e-4)
    assert paths[:, 0, 0].std() > 0.3 and "weighted sum" in posterior.notices[0]


def test_a_total_of_year_on_year_rates_keeps_its_sum(named_panel, quick_fit):
    level = np.random.default_rng(0).normal(size=(252, 4)).cumsum(axis=0)
    posterior = quick_fit(named_panel(with_total(level[12:] - level[:-12]), AREA), **FEW)
    paths = posterior.forecast(15).paths.values
    assert posterior.diagnostics["base_effect"][1:].min() > 0.7
    np.testing.assert_allclose(paths[..., 0], paths[..., 1:] @ SHARES, atol=1e-4)


def test_a_total_rounded_to_one_decimal_is_found(members, named_panel):
    design = design_of(named_panel(with_total(0.3 * members).round(1), AREA))
    weights = [design.totals[0][at] * design.scale[0] / design.scale[at] for at in (1, 2, 3)]
    assert list(design.totals) == [0] and weights == pytest.approx(SHARES[:3], abs=0.03)


@pytest.mark.parametrize("name", ["irga_robust", "ols"])
@pytest.mark.parametrize("sample_decimals", [2, 12])
def test_published_totals_may_miss_by_rounding(
    name, sample_decimals, members, named_panel, quick_fit
):
    panel = named_panel(with_total(members).round(sample_decimals), AREA)
    complete, ragged = [2.3, 2.4, 2.1, 2.2, 1.9], [2.3, 2.4, np.nan, np.nan, np.nan]
    posterior = quick_fit(with_edge(panel, complete, ragged), name, **FEW)
    forecast = posterior.forecast(3)
    paths = forecast.paths.values
    assert not forecast.notices and (paths[:, 0] == complete).all()
    np.testing.assert_allclose(paths[:, 1, 1:] @ SHARES, 2.3, atol=0.02)
    assert not posterior.scenario({"DE.y": {3: 3.0}}, 3).notices


def test_rounding_is_not_blamed_on_a_small_member(members, named_panel, quick_fit):
    panel = named_panel(with_total(members).round(1), AREA)
    posterior = quick_fit(with_edge(panel, [2.4, 2.4, 2.2, 2.3, np.nan]), "ols")
    forecast = posterior.forecast(1)
    assert not forecast.notices and np.abs(forecast.paths[:, 0, 4] - 2).max() < 6


def test_a_total_far_from_its_members_is_told_or_refused(members, named_panel, quick_fit):
    panel = named_panel(with_total(members), AREA)
    posterior = quick_fit(with_edge(panel, [4.0, 2.0, 2.0, 2.0, 2.0]), "ols")
    assert "EA.y is 4 in 2020-01, for a sum of 2" in posterior.forecast(2).notices[0]
    conditions = {label: [2.0] for label in panel.labels}
    assert not posterior.scenario(conditions, 2, edge=False).notices
    with pytest.raises(pvar.InputError, match="Leave it or one of them free"):
        posterior.scenario(conditions | {"EA.y": [4.0]}, 2, edge=False)


def test_totals_of_totals_may_all_be_published(members, named_panel, quick_fit):
    inner = members[:, :3].mean(axis=1)
    values = np.column_stack([0.75 * inner + 0.25 * members[:, 3], inner, members])
    panel = named_panel(values.round(2), "EU.y EA.y DE.y FR.y IT.y SE.y")
    posterior = quick_fit(with_edge(panel, [2.51, 3.0, np.nan, np.nan, np.nan, 1.0]), "ols")
    forecast = posterior.forecast(1)
    assert not forecast.notices
    np.testing.assert_allclose(forecast.paths[:, 0, 2:5].mean("series"), 3, atol=0.05)


def test_totals_of_totals_may_lead_a_cholesky_order(members, named_panel, quick_fit):
    values = np.column_stack([members.mean(axis=1), members[:, :3].mean(axis=1), members])
    posterior = quick_fit(named_panel(values, "EU.y EA.y DE.y FR.y IT.y SE.y"), "ols")
    shares = posterior.spillovers(1, "cholesky", order=["EU", "EA", "SE"]).country_table
    assert shares.loc["SE", ["EU", "EA"]].sum() == pytest.approx(100)


@pytest.mark.parametrize("name", ["irga_robust", "irga_vamp", "ols"])
def test_copies_of_a_total_and_of_a_member_hold_in_any_order(name, members, named_panel, quick_fit):
    total = members @ SHARES
    values = np.column_stack([total, total, members[:, 0], members])
    labels = "XX.y EA.y ZZ.y DE.y FR.y IT.y LU.y"
    posterior = quick_fit(named_panel(values, labels), name, **FEW)
    paths = posterior.forecast(2).paths.values
    expected = np.dstack([paths[..., 3:] @ SHARES] * 2 + [paths[..., 3]])
    np.testing.assert_allclose(paths[..., :3], expected, atol=1e-4)
    system = next(posterior.systems(1))
    for root in (system.impact(), system.cholesky()):
        np.testing.assert_allclose(np.corrcoef(root)[[0, 2], [1, 3]], 1, atol=1e-6)


def test_a_negative_copy_mirrors_its_original(members, named_panel, quick_fit):
    values = np.column_stack([members, 5 - 2 * members[:, 1]])
    posterior = quick_fit(named_panel(values, "A.x A.y B.x B.y C.y"), **FEW)
    paths = posterior.forecast(2).paths.values
    np.testing.assert_allclose(paths[..., 4], 5 - 2 * paths[..., 1], atol=1e-4)
    assert "is a multiple of" in posterior.notices[0]


@pytest.mark.parametrize("order", [None, ["EA"], ["LU", "EA", "DE"]])
def test_the_first_cholesky_shock_may_be_a_total_or_a_member(
    order, members, named_panel, quick_fit
):
    posterior = quick_fit(named_panel(with_total(members), AREA), "ols")
    shares = posterior.spillovers(1, "cholesky", order=order).country_table
    first = order[0] if order else "DE"
    assert shares.loc[first, first] == pytest.approx(100)


@pytest.mark.parametrize("common", ["outlier", "trend", "season", "step"])
@pytest.mark.parametrize("unit", [1, 1e-8])
def test_distinct_series_are_not_tied_by_what_dominates_them(common, unit, members, named_panel):
    time = np.arange(len(members))
    shared = {
        "outlier": 1e5 * (time == 100),
        "trend": 50.0 * time,
        "season": 300 * np.random.default_rng(0).normal(size=12)[time % 12],
        "step": 1e4 * (time > 100),
    }[common]
    design = design_of(named_panel(unit * (members + shared[:, None]), "A.y B.y C.y D.y"))
    assert design.estimated.all()
