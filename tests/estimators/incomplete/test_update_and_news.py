"""Moving a fit on to later data, and the news between two rounds."""

import numpy as np
import pytest

import pvar
from pvar.estimators.news import impacts

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
slow = pytest.mark.slow
MODELS = [
    ("ols", {"trend": True, "seasonal": True}),
    ("ar", {"moving_average": 12}),
    pytest.param("ets", {"seasonal": True}, marks=slow),
]


@pytest.fixture
def rests(monkeypatch):
    """What the weights leave of each change, before it is shared out."""
    found, closed = [], impacts._closed

    def watched(target, before, after, table, gone):
        found.append(after - before - table["impact"].sum())
        return closed(target, before, after, table, gone)

    monkeypatch.setattr(impacts, "_closed", watched)
    return found


@pytest.mark.parametrize(("name", "settings"), MODELS)
@pytest.mark.parametrize("first", [0, 24])
def test_an_update_forecasts_as_conditions_do(name, settings, first, months, fit):
    posterior, later = fit(name, pvar.Panel(months[:-14]), **settings), months[first:].copy()
    later.iloc[-2:, 0] = np.nan
    known = {label: column[-14:].dropna().tolist() for label, column in later.items()}
    given = posterior.forecast(20, conditions=known, paths=2000).at("A.ip", "2020-06").values
    for panel in (pvar.Panel(later), pvar.Panel(later, incomplete="keep")):
        moved = posterior.update(panel).forecast(8, 1, paths=2000).at("A.ip", "2020-06").values
        assert moved.mean() == pytest.approx(given.mean(), abs=4 * float(given.std()) / 1000**0.5)
        assert moved.std() == pytest.approx(given.std(), rel=0.1)


@slow
@pytest.mark.parametrize("name", ["irga_robust", "irga_vamp", "favar"])
def test_an_update_to_the_same_data_changes_nothing(name, indices, fit, tmp_path):
    levels = indices.copy()
    levels.iloc[-1, 0] = np.nan
    posterior = fit(name, pvar.read_panel(levels, transform="yoy"), trend=True)
    rebased = pvar.read_panel(1.7 * levels.iloc[:, ::-1], transform="yoy")
    posterior.update(rebased).save(tmp_path / "fit.nc")
    moved = pvar.load(tmp_path / "fit.nc").forecast(14).paths
    np.testing.assert_allclose(moved, posterior.forecast(14).paths, atol=1e-4)


@slow
def test_a_later_crisis_widens_the_bands(months, fit):
    rng = np.random.default_rng(0)
    waves = np.exp(0.7 * np.sin(np.arange(180) / 10))[:, None]
    frame = months * 0 + waves * rng.normal(size=months.shape)
    posterior, wild = fit("irga_robust", pvar.Panel(frame[:-12]), draws=100), frame.copy()
    wild.iloc[-12:] *= 8
    calm, rough = (
        np.diff(
            posterior.update(pvar.Panel(each))
            .forecast(1, paths=500)
            .paths.quantile([0.16, 0.84], "draw"),
            axis=0,
        )
        for each in (frame, wild)
    )
    assert (rough > 1.5 * calm).all()


@pytest.mark.parametrize(("name", "settings"), MODELS)
@pytest.mark.parametrize(("series", "date"), [("A.gdp", "2019Q4"), ("A.ip", "2020Q2")])
def test_the_weights_explain_the_whole_change(
    name, settings, series, date, months, quarters, keep, fit, rests
):
    gdp, early, late = quarters("growth"), months[:-3].copy(), months[:-1].copy()
    early.iloc[-1, 0] = late.iloc[-1, 2] = np.nan
    late.loc["2019-07", "A.ip"] += 1
    posterior = fit(name, keep(early, gdp[:-2], aggregate="growth"), **settings)
    later = keep(late, gdp[:-1], aggregate="growth")
    news = posterior.news(later, series, date)
    table = news.table().set_index(["series", "date"])
    assert table["kind"].value_counts().to_dict() == {"release": 7, "revision": 1}
    assert table.loc[("A.gdp", "2019Q3"), "actual"] == pytest.approx(gdp.iloc[-2, 0])
    assert table.loc[("A.ip", "2019-07"), "expected"] == pytest.approx(early.iloc[-3, 0])
    assert abs(rests[0]) < 1e-3 * table["impact"].abs().sum() + 1e-9
    assert news.table("kind")["impact"].sum() == pytest.approx(news.after - news.before)
    for round_, mean in ((posterior, news.before), (posterior.update(later), news.after)):
        draws = round_.forecast(9, paths=2000).at(series, date).values
        assert draws.mean() == pytest.approx(mean, abs=4 * float(draws.std()) / 2000**0.5)


def test_an_impact_is_what_the_forecast_loses_without_the_surprise(months, quarters, keep, fit):
    gdp = quarters()[:-1]
    posterior = fit("ols", keep(months[:-3], gdp, aggregate="mean"))
    news = posterior.news(keep(months[:-1], gdp, aggregate="mean"), "A.gdp", "2019Q4")
    for row in news.table().head(2).itertuples():
        dull = months[:-1].copy()
        dull.loc[row.date, row.series] = row.expected
        without = posterior.news(keep(dull, gdp, aggregate="mean"), "A.gdp", "2019Q4")
        assert news.after - without.after == pytest.approx(row.impact, abs=1e-6)
    labels = [label.get_text() for label in news.plot(most=2).axes[0].get_yticklabels()]
    assert labels[1].startswith("A.ip 2019-1") and labels[-2] == "4 others"


@slow
def test_news_on_levels_and_a_long_memory(indices, quarters, keep, fit, rests):
    gdp, early, late = (
        quarters("mean", indices["A.ip"] * indices["B.ip"] ** 0.1),
        indices[:-3],
        indices[:-1].copy(),
    )
    late.iloc[-2, 0] = np.nan
    settings = {"aggregate": "mean", "transform": "yoy"}
    posterior = fit("irga_robust", keep(early, gdp[:-2], **settings))
    news = posterior.news(later := keep(late, gdp[:-1], **settings), "A.gdp", "2020Q1")
    assert abs(rests[0]) < 0.1 * news.table()["impact"].abs().sum()
    again = posterior.update(later).news(later, "A.gdp", "2020Q1")
    assert [again.before, again.after] == pytest.approx([news.after] * 2) and again.table().empty


def test_a_level_after_a_gap_and_a_withdrawal_are_news(indices, fit, rests):
    early, late = indices[:-3].copy(), indices.copy()
    late.iloc[-3:-1, 0] = np.nan
    read = lambda levels: pvar.read_panel(levels, transform="log_diff", incomplete="keep")  # noqa: E731
    posterior = fit("ols", read(early))
    assert "2019-10..2019-12" in set(posterior.news(read(late), "A.ip", "2020-01").table()["date"])
    assert abs(rests[0]) < 1e-8
    early.iloc[-1, 0] = np.nan
    news = posterior.news(read(early), "A.ip", "2020-01")
    assert news.table()[["kind", "impact"]].values.tolist() == [
        ["withdrawal", news.after - news.before]
    ]


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (lambda frame: pvar.Panel(frame.iloc[:, :2]), "other_series"),
        (lambda frame: pvar.Panel(frame.assign(**{"C.ip": frame["A.ip"] ** 2})), "other_series"),
        (lambda frame: pvar.Panel(frame / 100), "other_units"),
        (lambda frame: pvar.Panel(frame + 100), "other_units"),
        (lambda frame: pvar.read_panel(frame, transform="diff"), "other_units"),
        (lambda frame: pvar.Panel(frame[-6:]), "other_dates"),
    ],
)
def test_another_kind_of_panel_is_refused(change, code, months, fit):
    with pytest.raises(pvar.InputError) as raised:
        fit("ar", pvar.Panel(months[:-6])).update(change(months))
    assert raised.value.code == code
