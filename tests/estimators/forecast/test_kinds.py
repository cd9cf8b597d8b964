"""Each kind of condition, beside rejection sampling on a small system."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pvar
from pvar.estimators.forecast.conditioning import steer
from pvar.estimators.forecast.paths import origin_of, simulate
from pvar.estimators.forecast.ranges import Box
from pvar.estimators.system.combinations import Combinations
from pvar.estimators.system.volatility import Volatility

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
PATHS, HORIZON = 2500, 6
BOTH = {"both.ip": {"A.ip": 3, "B.ip": 1}}


def levels(end="2019-09"):
    """Two indices and an oil price with correlated growth, and a rate that follows the first."""
    rng = np.random.default_rng(0)
    shocks = rng.normal(size=(200, 4)) + 0.8 * rng.normal(size=(200, 1))
    for now in range(1, 200):
        shocks[now] += [0.3, 0.3, 0.2, 0.85] * shocks[now - 1] + [0, 0, 0, 0.3 * shocks[now - 1, 0]]
    logs = (shocks[:, :3] * [0.01, 0.02, 0.06]).cumsum(axis=0)
    values = np.column_stack([[100, 50, 80] * np.exp(logs - logs[-1]), 2 + 0.2 * shocks[:, 3]])
    dates = pd.period_range(end=end, periods=200, freq="M")
    return pd.DataFrame(values, dates, ["A.ip", "B.ip", "global.oil", "A.r"])


def fit_of(transform="pop", name="ols", rate="level", **settings):
    panel = pvar.read_panel(levels(), transform={"default": transform, "r": rate})
    return pvar.estimator(name, lags=1, **settings).fit(panel)


def in_logs(fit):
    """The same draws, as a model of the logs of the growth rates in percent."""
    return replace(fit, percent=np.flatnonzero(np.array(fit.panel.transforms) == "pop"))


@pytest.fixture(scope="module")
def model():
    return in_logs(fit_of())


@pytest.fixture(scope="module")
def free(model):
    return model.forecast(HORIZON, seed=1, paths=150_000).combine(BOTH)


def read(forecast, entry):
    own = {key: entry[key] for key in ("measure", "units") if key in entry}
    return forecast.at(entry["series"], entry["date"], **own).values


def assert_alike(paths, kept):
    """The same means and deviations, within Monte Carlo error."""
    spread, error = kept.std(axis=0), np.sqrt(1 / len(paths) + 1 / len(kept))
    moves = paths.std(axis=0) > 0.3 * spread  # A narrow window stands in for a fixed value.
    assert len(kept) > 500 and moves.mean() > 0.9
    assert (np.abs(paths.mean(axis=0) - kept.mean(axis=0)) / spread)[moves].max() < 4.5 * error
    assert np.abs(paths.std(axis=0) / spread - 1)[moves].max() < 4.5 * error


def month(series, date, **fields):
    return {"series": series, "date": date, **fields}


MONTHS = ["2019-10", "2019-11", "2019-12", "2020-01", "2020-02", "2020-03"]
SO_FAR = 100 * levels()["A.ip"].pct_change().loc["2019"].sum() / 12
KINDS = {
    "range": [month("A.ip", "2019-12", lower=1.5, upper=2.5)],
    "tail": [month("A.r", "2020-02", upper=0.9)],
    "corridor": [month("A.r", date, lower=2.0, upper=2.9) for date in MONTHS],
    "one side": [month("A.r", date, lower=2.1) for date in MONTHS],
    "open year": [month("A.ip", "2019", level=SO_FAR + 0.1)],
    "aggregate": [month("both.ip", "2020Q1", level=1)],
    "growth": [month("both.ip", "2020Q1", level=3, measure="growth")],
    "end growth": [month("B.ip", "2020Q1", lower=4, measure="end_growth")],
    "dollars": [month("global.oil", "2020-02", level=100, units="original")],
    "mean dollars": [month("global.oil", "2020Q1", level=100, units="original")],
    "range of dollars": [month("global.oil", "2020Q1", lower=50, upper=62, units="original")],
    "ranges and their mean": [
        *(month("B.ip", date, lower=-1, upper=3) for date in MONTHS[3:]),
        month("B.ip", "2020Q1", level=1.5),
    ],
    "ranges within a range": [
        *(month("A.ip", date, lower=-1, upper=2) for date in MONTHS[3:]),
        month("A.ip", "2020Q1", lower=1, upper=1.3),
    ],
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_conditions_hold_and_agree_with_rejection_sampling(model, free, kind):
    scenario = {"aggregates": BOTH, "conditions": KINDS[kind]}
    given, kept = model.forecast(HORIZON, conditions=scenario, paths=PATHS), True
    for entry in KINDS[kind]:
        drawn, own = read(free, entry), read(given, entry)
        if "level" in entry:
            assert_allclose(own, entry["level"], rtol=1e-7, atol=1e-7)
            kept &= np.abs(drawn - entry["level"]) < 0.06 * drawn.std()
        else:
            lower, upper = entry.get("lower", -np.inf), entry.get("upper", np.inf)
            assert lower <= own.min() and own.max() <= upper and len(np.unique(own)) == PATHS
            kept &= (lower <= drawn) & (drawn <= upper)
    assert_alike(given.paths.values, free.paths.values[kept])
    assert not given.notices


@pytest.mark.slow
@pytest.mark.parametrize(
    "entry",
    [
        month("A.r", "2020-01", level=2.5, sd=0.2),
        month("global.oil", "2020Q1", level=90, sd=4, units="original"),
    ],
)
def test_a_spread_agrees_with_rejection_sampling(model, free, entry):
    given = model.forecast(HORIZON, conditions=[entry], paths=PATHS)
    own, level, sd = read(given, entry), entry["level"], entry["sd"]
    assert own.mean() == pytest.approx(level, abs=4.5 * sd / np.sqrt(PATHS))
    assert own.std() == pytest.approx(sd, rel=4.5 / np.sqrt(2 * PATHS))
    drawn = read(free, entry)
    counts, edges = np.histogram(drawn, 150)
    odds = stats.norm.pdf(drawn, level, sd) / counts[np.digitize(drawn, edges[1:-1])]
    kept = np.random.default_rng(0).random(len(odds)) < odds / odds.max()
    assert_alike(given.paths.values, free.paths.values[kept, :, :4])


@pytest.mark.slow
def test_spreads_over_a_span_keep_the_paths_smooth(model, free):
    entry = {"series": "A.r", "from": 4, "to": 5, "level": 2, "sd": 0.1}
    paths = model.forecast(HORIZON, conditions=[entry], paths=PATHS).paths
    own, usual = (np.corrcoef(one.values[:, 3:5, 3].T)[0, 1] for one in (paths, free.paths))
    assert own == pytest.approx(usual, abs=0.03) and usual > 0.7


@pytest.mark.parametrize("transform", ["pop", "yoy", "log", "diff", "log_diff2"])
def test_original_units_hold_under_any_transformation(transform):
    conditions = [
        {"series": "global.oil", "from": 1, "to": 3, "level": 85, "units": "original"},
        month("global.oil", "2020", level=70, units="original"),
        month("A.ip", "2020", level=2, measure="growth"),
    ]
    forecast = fit_of(transform).forecast(15, conditions=conditions, paths=200)
    paths, past = forecast.levels().paths.values, levels().loc["2019", "A.ip"].sum()
    assert_allclose(paths[:, :3, 2], 85, rtol=1e-7)
    assert_allclose(paths[:, 3:, 2].mean(axis=1), 70, rtol=1e-7)
    assert_allclose(paths[:, 3:, 0].sum(axis=1) / (past + paths[:, :3, 0].sum(axis=1)), 1.02, 1e-7)


@pytest.mark.slow
def test_a_long_corridor_mixes():
    """A random walk that stays positive is far from where a sampler starts."""
    steps, rng = np.arange(1, 25), np.random.default_rng(0)
    walks = rng.normal(size=(60_000, 24)).cumsum(axis=1)
    covariance = np.minimum.outer(steps, steps)[None].astype(float)
    box = Box(covariance, np.zeros(24), np.full(24, np.inf), steps)
    drawn = box.draw(np.zeros((24, 2000)), np.arange(2000), rng).T
    assert_alike(drawn, walks[(walks > 0).all(axis=1)])


@pytest.mark.parametrize(("lower", "upper"), [(-9, -8), (0.5, 0.6), (-1, 3), (4, np.inf)])
def test_one_range_is_a_truncated_normal(lower, upper):
    box = Box(np.ones((1, 1, 1)), np.array([lower], float), np.array([upper], float), np.ones(1))
    (drawn,) = box.draw(np.zeros((1, 5000)), np.arange(5000), np.random.default_rng(0))
    assert stats.kstest(drawn, stats.truncnorm(lower, upper).cdf).pvalue > 1e-4


def test_combinations_are_met_exactly_given_each_shocks_scale(model):
    rng = np.random.default_rng(0)
    (system,), origin = model.systems(), origin_of(model, 4)
    covariance = replace(system.covariance, loadings=rng.normal(size=(4, 2)))
    sizes = Volatility(*np.outer([0, 0, 0.5, 1, 5], np.ones(6)), edge=np.full((1, 6), 3.0))
    system, scales = replace(system, covariance=covariance), sizes.scales(4, 3, rng)
    errors = covariance.mix(scales * rng.normal(size=scales.shape))
    rows = Combinations.join(
        [Combinations.one([1, 3], [[0], [2]], 0.25, 1.0), Combinations.cells([0], [3], [2.0])]
    )
    paths, free = steer(system, origin, errors, scales, rows)[0], simulate(system, origin, errors)
    units = covariance.mix(np.eye(24).reshape(4, 6, 24))
    effects = (simulate(system, origin, units) - simulate(system, origin, 0 * units)).reshape(
        16, -1
    )
    for path in range(3):
        root = effects * scales[..., path].ravel()
        gap = rows.values - rows.of(free[..., path])
        expected = free[..., path].ravel() + root @ np.linalg.pinv(rows.matrix(4, 4) @ root) @ gap
        assert_allclose(paths[..., path].ravel(), expected, atol=1e-8)


def test_dates_give_the_length_of_the_periods(model):
    def dates(**when):
        scenario = model.scenario([{"series": "A.r", "level": 2, **when}], 15, paths=2)
        return list(scenario.conditions["date"])

    assert dates(**{"from": "2020Q1", "to": "2020Q2"}) == ["2020Q1", "2020Q2"]
    assert dates(date="2020Q1", by="month") == MONTHS[3:]
    assert dates(**{"from": 1, "to": 2019}) == MONTHS[:3]
    assert dates(date=2019, level=[2, 2]) == ["2019", "2020"]


def test_a_step_in_the_thousands_is_no_year(model):
    for when in ({"step": 1200}, {"from": 1199, "to": 1200}):
        paths = model.forecast(1200, conditions={"A.r": when | {"level": 3}}, paths=2).paths
        assert (paths[:, -1, 3] == 3).all()


def test_any_scenarios_conditions_can_be_given_back(model):
    conditions = [
        *KINDS["range"],
        month("A.r", "2020Q1", offset=0.5, sd=0.1),
        month("global.oil", "2020-02", offset=10, units="original"),
    ]
    scenario = model.scenario(conditions, HORIZON, paths=50)
    oil = scenario.baseline.at("global.oil", "2020-02", units="original").median()
    assert_allclose(read(scenario.forecast, conditions[2]), oil + 10)
    again = model.forecast(HORIZON, conditions=scenario.conditions, paths=50)
    assert again.paths.equals(scenario.forecast.paths)
    table = scenario.table(by="quarter").loc["A.r", "2020Q1"]
    assert table["effect"] == pytest.approx(0.5, abs=0.06)


@pytest.mark.parametrize(
    ("conditions", "message"),
    [
        ([month("A.r", "2020Q1", level=3), month("A.r", "2020Q1", level=2)], "Contradictory"),
        ([month("A.r", "2020-01", level=3), month("A.r", "2020-01", upper=2)], "Contradictory"),
        ([month("A.r", "2020-01", lower=3), month("A.r", "2020-01", upper=2)], "Contradictory"),
        ([month("global.oil", "2020-01", level=-5, units="original")], "must lie above 0"),
        ([month("A.ip", "2020-01", level=-120)], "must lie above -100"),
        ([month("A.r", "2018", level=2)], r"Only later dates.*from 2019-10 \(step 1\)"),
        ([month("A.r", "2020", level=2)], "Raise the horizon to 15"),
    ],
)
def test_impossible_conditions_are_refused(model, conditions, message):
    with pytest.raises(pvar.InputError, match=message):
        model.forecast(HORIZON, conditions=conditions, paths=20)


def ragged(transform="pop"):
    frame = levels()
    frame.iloc[-3:, 0], frame.iloc[-2, 1] = np.nan, np.nan
    panel = pvar.read_panel(frame, transform={"default": transform, "r": "level"})
    return pvar.estimator("ols", lags=1).fit(panel)


@pytest.mark.parametrize("fields", [{"level": 3}, {"level": 3, "sd": 0.1}, {"offset": 1}])
def test_a_step_in_the_past_is_told_which_date_to_use(fields):
    message = r"Step 1 is 2019-07, because A\.ip is not out yet. Start .* in 2019-10 \(step 4\)"
    with pytest.raises(pvar.InputError, match=message):
        ragged().scenario([{"series": "A.r", "step": 1, **fields}], 6, paths=5)


@pytest.mark.parametrize("transform", ["pop", "log_diff", "diff", "yoy"])
def test_a_level_that_is_published_after_a_blank_is_met(transform):
    paths = ragged(transform).forecast(3, paths=20).levels().paths.sel(series="B.ip").values
    assert_allclose(paths[:, 2], 50, rtol=1e-7)
    assert paths[:, 1].std() > 0.1


def test_named_shocks_deliver_ranges_and_averages(model):
    structural = pvar.estimator("bvar", lags=1, burn=20, draws=40).fit(model.panel).identify()
    conditions = [month("A.r", "2019Q4", level=2.5), month("A.r", "2020-02", lower=3, upper=3.2)]
    scenario = structural.scenario(conditions, HORIZON, shocks="A.r")
    assert_allclose(read(scenario.forecast, conditions[0]), 2.5)
    assert np.abs(read(scenario.forecast, conditions[1]) - 3.1).max() <= 0.1
    # The rate's shock comes after A.ip, which cannot respond within the period.
    assert_allclose(scenario.forecast.paths[:, 0, 0], scenario.baseline.paths[:, 0, 0], atol=1e-4)


@pytest.mark.parametrize("rate", ["level", "diff", "log"])
def test_a_floor_is_a_censored_recursion(rate):
    fit = fit_of(rate=rate)
    free, floored = (fit.forecast(8, paths=300, floor=floor) for floor in (None, {"r": 1.7}))
    (system,) = fit.systems()
    slopes, last = system.reduced()[0], np.tile(fit.data[-1], (300, 1, 1))
    values = fit.standardised(free.paths.values)
    surprises = values - np.hstack([last, values[:, :-1]]) @ slopes.T
    state, level, expected = last[:, 0], levels()["A.r"].iloc[-1], []
    for surprise in surprises.swapaxes(0, 1):
        own = fit.in_units(state @ slopes.T + surprise)
        least = {"level": 1.7, "diff": 1.7 - level, "log": np.log(1.7)}[rate]
        own[:, 3] = np.maximum(own[:, 3], least)
        state, level = fit.standardised(own), level + own[:, 3]
        expected.append(own)
    assert_allclose(floored.paths, np.stack(expected, axis=1), atol=1e-4)
    rates = floored.levels().paths.sel(series="A.r")
    assert rates.min() == pytest.approx(1.7) and 0.05 < (rates < 1.7001).mean() < 0.9


@pytest.mark.parametrize("rate", ["level", "diff"])
def test_conditions_hold_on_a_floor(rate):
    conditions = [
        month("A.r", "2020", level=1.75, units="original"),
        month("A.r", "2019-12", upper=1.8, units="original"),
        month("A.ip", "2020", level=-3, measure="growth"),
    ]
    forecast = fit_of(rate=rate).forecast(15, conditions=conditions, floor={"A.r": 1.7}, paths=400)
    assert_allclose(read(forecast, conditions[0]), 1.75, rtol=1e-6)
    assert_allclose(read(forecast, conditions[2]), -3, rtol=1e-6)
    assert read(forecast, conditions[1]).max() <= 1.8
    assert forecast.levels().paths.sel(series="A.r").min() == pytest.approx(1.7)


def test_mistaken_floors(model):
    with pytest.raises(pvar.InputError, match="below its floor of 1"):
        model.forecast(3, conditions={"A.r": [0.5]}, floor={"r": 1})
    with pytest.raises(pvar.InputError, match="read with 'pop'"):
        model.forecast(3, floor={"ip": 0})
    with pytest.raises(pvar.InputError, match="must name its series"):
        model.forecast(3, floor=0)
    assert "below_floor" in [notice.code for notice in model.forecast(1, floor={"r": 9}).notices]
