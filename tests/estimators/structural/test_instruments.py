import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import ks_2samp

import pvar


def codes(model):
    return [notice.code for notice in model.notices]


def impacts(model, **options):
    return model.responses(0, **options).paths.values[:, :, 0]


@pytest.fixture(scope="module")
def pair(economy):
    """Instruments for the first two shocks. The second is also correlated with the first shock."""
    noise = np.random.default_rng(5).normal(size=(300, 2))
    values = economy.shocks[:, :2] @ [[1, 0.5], [0, 1]] + 0.5 * noise
    return pd.DataFrame(values, economy.panel.frame.index, ["y", "z"])


def on_dates(economy, dates):
    frame = economy.panel.frame.iloc[:, :3].set_axis(dates)
    return pvar.estimator("ols", lags=1).fit(pvar.Panel(frame), workers=1)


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


@pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
@pytest.mark.parametrize(("events", "told"), [(1, True), (6, True), (20, False)])
def test_few_events_are_told(economy, fit, events, told):
    largest = np.argsort(-abs(economy.shocks[:, 0]))[:events]
    z = pd.Series(0.0, economy.panel.frame.index)
    z.iloc[largest] = np.sign(economy.shocks[largest, 0])
    assert ("few_events" in codes(fit.identify(instrument=z, series="C0.rate", draws=2))) == told


@pytest.mark.parametrize(
    ("panel", "dates", "own"),
    [
        ("MS", "QS", "quarterly"),
        ("MS", "BQE", "quarterly"),
        ("QS", "YE", "annual"),
        ("B", "MS", "monthly"),
        ("W-FRI", "ME", "monthly"),
    ],
)
def test_a_slower_instrument_is_refused_however_it_is_dated(economy, panel, dates, own):
    fit = on_dates(economy, pd.date_range("1950-01-01", periods=300, freq=panel))
    z = pd.Series(np.arange(13.0), pd.date_range("1950-01-01", periods=13, freq=dates))
    for source in (z, z.set_axis(z.index.strftime("%Y-%m-%d"))):
        with pytest.raises(pvar.InputError, match=f"dates are {own}"):
            fit.identify(instrument=source, series="C0.rate")


def test_quarterly_meetings_are_events(economy, fit):
    z = economy.instrument(0.2)[::3]
    with pytest.warns(pvar.PvarWarning, match="as a quarterly series would"):
        expected = fit.identify(instrument=z, series="C0.rate", draws=1).first_stage
    days = z.index.to_timestamp() + pd.to_timedelta(10 + np.arange(100) % 7, "D")
    model = fit.identify(instrument=z.set_axis(days), series="C0.rate", draws=1)
    assert model.first_stage == expected and not model.notices


@pytest.mark.parametrize(
    ("frequency", "first", "step", "days"), [("B", 5, 5, 2), ("W-FRI", 2, 2, 6)]
)
def test_weekend_events_count_in_the_next_period(economy, frequency, first, step, days):
    dates = pd.date_range("2005-01-03", periods=300, freq=frequency)
    fit, z = on_dates(economy, dates), economy.instrument(0.2).set_axis(dates)[first::step]
    expected = fit.identify(instrument=z, series="C0.rate", draws=1).first_stage
    saturdays = z.index - pd.to_timedelta(days * (np.arange(len(z)) % 2), "D")
    with pytest.warns(pvar.PvarWarning, match="counts in the next period"):
        found = fit.identify(instrument=z.set_axis(saturdays), series="C0.rate", draws=1)
    assert found.first_stage == expected


def test_two_instruments_give_the_triangular_closed_form(fit, pair):
    model = fit.identify(instrument=pair, series=["C0.rate", "C0.prices"], draws=3)
    moments = np.cov(fit.residuals().T, pair[1:].T)[:12, 12:]
    relevance = np.linalg.cholesky(moments.T @ np.linalg.solve(fit.covariance(), moments))
    assert_allclose(impacts(model)[0], np.linalg.solve(relevance, moments.T), atol=1e-9)
    assert_allclose(np.corrcoef(model.shocks()[0].T), np.eye(2), atol=1e-9)
    assert model.first_stage == min(model.first_stages.values()) and not model.notices
    named = {"y": "C0.rate", "z": "C0.prices"}
    assert_allclose(
        impacts(fit.identify(instrument=pair[["z", "y"]], series=named, draws=3)), impacts(model)
    )


def test_a_second_instrument_for_the_same_shock_is_weak_or_refused(economy, fit):
    settings = {"series": ["C0.rate", "C0.prices"], "draws": 2}
    with pytest.warns(pvar.PvarWarning, match="weak for C0.prices"):
        fit.identify(instrument=[economy.instrument(0.3, seed) for seed in (1, 2)], **settings)
    with pytest.raises(pvar.InputError, match="no shock beyond the earlier"):
        fit.identify(instrument=[economy.instrument()] * 2, **settings)


def test_two_instruments_for_one_shock_are_two_stage_least_squares(economy, fit):
    api = pytest.importorskip("statsmodels.api")
    z = pd.DataFrame({name: economy.instrument(seed=seed) for seed, name in enumerate("yz")})
    model = fit.identify(instrument=z, column=["y", "z"], series="C0.rate", draws=2)
    errors = fit.residuals().to_numpy()
    stage = api.OLS(errors[:, 0], api.add_constant(z.to_numpy()[1:]))
    assert_allclose(model.first_stage[:2], [stage.fit().fvalue, stage.fit(cov_type="HC1").fvalue])
    moments = errors.T @ stage.fit().fittedvalues
    assert_allclose(impacts(model, size=1)[0, 0], moments / moments[0], atol=1e-9)


def test_a_signed_shock_is_uniform_beside_the_instruments(economies):
    """Brute force rejects directions that are orthogonal to the instrument's shock, which a long
    sample all but fixes."""
    economy = economies(1, 3000)
    fit = pvar.estimator("ols", lags=1).fit(economy.panel, workers=1)
    settings = {"instrument": economy.instrument(), "series": "C0.rate", "draws": 200, "workers": 1}
    model = fit.identify(signs={"demand": {"C0.output": "+", "C0.prices": "+"}}, **settings)
    root = np.linalg.cholesky(fit.covariance())
    first = np.linalg.solve(root, impacts(fit.identify(**settings))[:, 0].T).T.repeat(100, axis=0)
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    second = np.random.default_rng(0).normal(size=first.shape)
    second -= first * (first * second).sum(axis=1, keepdims=True)
    second = second / np.linalg.norm(second, axis=1, keepdims=True) @ root.T
    obey = (second[:, 1:3] > 0).all(axis=1)
    assert model.acceptance_rate == pytest.approx(2 * obey.mean(), rel=0.05)
    assert ks_2samp(impacts(model)[:, 1], second[obey]).pvalue.min() > 0.001 / 4
    assert model.names == ["C0.rate", "demand"] and not model.notices


def test_signs_choose_among_the_instruments_shocks(economy, fit, pair):
    names = {"policy": "C0.rate", "cost": "C0.prices"}
    settings = {"instrument": pair, "series": names, "draws": 200, "workers": 1}
    plain = impacts(fit.identify(**settings))[0]
    rotated = impacts(fit.identify(signs={"cost": {"C0.rate": "0"}}, **settings))[0]
    # Mertens and Ravn's recursive case: the same plane, with a triangular block.
    assert_allclose(rotated.T @ rotated, plain.T @ plain, atol=1e-9)
    assert rotated[1, 0] == 0
    signed = impacts(fit.identify(signs={"policy": {"C0.prices": "-"}}, **settings))
    assert (signed[:, 0, 1] < 0).all() and (signed[:, [0, 1], [0, 1]] > 0).all()
    assert signed[:, 0, 0].std() > 0.1


def test_signs_that_describe_the_instruments_own_shock_are_told(economy, fit, policy):
    settings = {"instrument": economy.instrument(), "signs": policy, "draws": 20}
    with pytest.warns(pvar.PvarWarning, match="If they are one shock"):
        fit.identify(series="C0.rate", **settings)
    assert fit.identify(series={"policy": "C0.rate"}, **settings).names == ["policy"]
