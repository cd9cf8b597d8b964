import subprocess
import sys
import warnings

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import pvar
from pvar.charts import canvas, marks, network, views
from pvar.dgp.names import choice
from pvar.harness.report import figures

KINDS = ("panel", "forecast", "scenario", "responses", "spillovers")


def titles(figure):
    return [axes.get_title() for axes in figure.axes]


def ticks(axes):
    return [text.get_text() for text in axes.get_yticklabels()]


def band(collection, x):
    corners = collection.get_paths()[0].vertices
    heights = corners[np.isclose(corners[:, 0], x), 1]
    return heights.min(), heights.max()


@pytest.mark.parametrize("kind", KINDS)
def test_a_plot_follows_the_users_style_and_leaves_it_alone(found, kind):
    own = {"axes.prop_cycle": matplotlib.cycler(color=["#123456", "#654321"]), "font.size": 17}
    with matplotlib.rc_context(own):
        before = matplotlib.rcParams.copy()
        figure = getattr(found, kind).plot(["USA", "DEU"] if kind == "spillovers" else "USA.cpi")
        assert isinstance(figure, Figure) and figure._repr_png_().startswith(b"\x89PNG")
        assert dict.items(matplotlib.rcParams) == dict.items(before)
    colors = [line.get_color() for line in figure.axes[0].lines]
    colors += [bar.get_facecolor() for bar in figure.axes[1:2] for bar in bar.patches]
    assert "#123456" in map(to_hex, colors)


def test_the_reports_style_ends_with_the_report():
    with matplotlib.rc_context({"font.size": 17}):
        with figures.style():
            assert matplotlib.rcParams["font.size"] == figures.STYLE["font.size"]
        assert matplotlib.rcParams["font.size"] == 17


def test_matplotlib_waits_for_the_first_plot_and_pyplot_is_never_needed():
    code = (
        "import sys, pvar; pvar.Posterior; panel = pvar.example(); panel._repr_html_()\n"
        "assert 'matplotlib' not in sys.modules; panel.plot('oil')\n"
        "assert 'matplotlib' in sys.modules and 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("series", "expected"),
    [
        ("US.cpi", ["USA.cpi"]),
        (("DEU", "ip"), ["DEU.ip"]),
        (["oil", "JPN.*ir"], ["global.oil", "JPN.stir", "JPN.ltir"]),
    ],
)
def test_series_are_chosen_by_any_name(found, series, expected):
    assert titles(found.panel.plot(series)) == expected


def test_a_fan_shows_the_data_and_the_quantiles_of_its_own_series(found):
    (axes,) = found.forecast.plot("JPN.ip").axes
    past, median = (line.get_ydata() for line in axes.lines)
    paths = found.forecast.paths.sel(series="JPN.ip").values
    assert_allclose(past, found.panel.frame["JPN", "ip"][-len(past) :])
    assert_allclose(median, [past[-1], *np.median(paths, axis=0)])
    end = axes.lines[1].get_xydata()[-1, 0]
    assert end == matplotlib.dates.date2num(found.panel.future_dates(4)[-1].start_time)
    for shading, levels in zip(axes.collections, ([0.05, 0.95], [0.16, 0.84]), strict=True):
        assert_allclose(band(shading, end), np.quantile(paths[:, -1], levels))


def test_a_scenario_leads_with_the_fixed_series_one_point_above_its_baseline(found):
    figure = found.scenario.plot()
    _, baseline, scenario = (line.get_ydata() for line in figure.axes[0].lines)
    assert titles(figure)[0] == "USA.stir (fixed)"
    assert_allclose((scenario - baseline)[:3], [0, 1, 1])


def test_responses_are_drawn_for_each_shock_with_its_size(found):
    figure = found.responses.plot(["USA.ip", "DEU.cpi"])
    assert titles(figure)[0] == "USA.ip\nto +0.25 in USA.stir"
    paths = found.responses.paths.sel(shock="DEU.ip", series="DEU.cpi")
    assert_allclose(figure.axes[3].lines[1].get_ydata(), paths.median("draw"))
    assert "+0.25 in USA.stir" in found.responses.plot("oil", shock="US.stir").get_suptitle()


def test_a_map_is_of_countries_or_of_the_chosen_series(found):
    result = found.spillovers
    axes = result.plot(["GBR", "USA"]).axes[0]
    assert axes.images[0].get_array()[0, 1] == result.country_table.loc["GBR", "USA"]
    axes = result.plot("cpi").axes[0]
    assert ticks(axes) == ["USA.cpi", "DEU.cpi", "JPN.cpi", "GBR.cpi"]
    assert axes.images[0].get_array()[1, 0] == result.series_table.loc["DEU.cpi", "USA.cpi"]
    names = [text.get_text() for text in result.plot(kind="network").axes[0].texts]
    assert names == found.panel.countries


def test_a_decomposition_splits_the_whole_variance(found):
    (axes,) = found.spillovers.plot("DEU.ip", kind="decomposition").axes
    widths = {bars.get_label(): bars[0].get_width() for bars in axes.containers}
    row = found.spillovers.table.loc["DEU", "ip"]
    assert sum(widths.values()) == pytest.approx(100)
    assert widths["own shock"] == pytest.approx(row["DEU", "ip"])
    assert widths["from USA"] == pytest.approx(row["USA"].sum())


def test_an_arrow_runs_from_the_sender_to_the_receiver():
    figure, axes = canvas.single()
    network.network(axes, ["top", "bottom"], np.array([[100, 0], [30, 70]]))
    figure.draw_without_rendering()
    (arrow,) = axes.patches
    start, *_, end = arrow.get_path().vertices[:3]
    assert start[1] > 0 > end[1]


def test_stacked_parts_pile_up_on_their_own_side_of_zero():
    parts = np.array([[1.0, 1], [-2, -2], [3, 3]])
    axes = marks.stack(canvas.single()[1], [0, 1], parts, ["a", "b", "c"])
    spans = [band(shading, 0) for shading in axes.collections]
    assert [span for span in spans if span[0] < span[1]] == [(0, 1), (-2, 0), (1, 4)]
    figure = views.stacks(["x"], pd.period_range("2001", periods=2), parts[..., None], "abc")
    assert [text.get_text() for text in figure.legends[0].get_texts()] == list("abc")


def test_a_fan_that_overflows_is_drawn_as_far_as_it_goes():
    figure, axes = canvas.single()
    marks.fan(axes, [0, 1, 2], [1, 2, 1.7e308], [([0, 1, -np.inf], [2, 3, 1.7e308])])
    figure.draw_without_rendering()
    assert axes.get_ylim()[1] < 4


def test_the_largest_moves_take_turns_by_variable():
    pairs = [("A", "eq"), ("B", "eq"), ("C", "eq"), ("A", "cpi"), ("B", "cpi")]
    assert choice.most_moved(pairs, [9, -10, 8, 1, 0], first=[4], count=4) == [4, 1, 3, 0]


def test_a_plot_goes_on_the_users_own_axes(found):
    left, right = (own := Figure()).subplots(1, 2)
    assert found.forecast.plot("USA.cpi", ax=right) is own
    assert titles(own) == ["", "USA.cpi"] and not own.get_suptitle()
    with pytest.raises(pvar.InputError, match="4 charts"):
        found.forecast.plot("cpi", ax=[left, right])


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("panel", {"series": "USA.cpx"}, "Did you mean 'USA.cpi'"),
        ("forecast", {"series": []}, "No series is chosen"),
        ("responses", {"shock": "JPN.ip"}, "Unknown shock"),
        ("spillovers", {"kind": "netwrok"}, "Did you mean 'network'"),
    ],
)
def test_a_bad_choice_is_explained(found, kind, options, message):
    with pytest.raises(pvar.InputError, match=message):
        getattr(found, kind).plot(**options)


def test_odd_names_are_drawn_as_text_under_matplotlibs_defaults():
    odd = [r"$\frac{$", r"_$\nonsense$"]
    columns = pd.MultiIndex.from_product([odd, ["x"]])
    days = pd.date_range("2020-01-03", periods=30, freq="W-FRI")
    panel = pvar.Panel(pd.DataFrame(np.random.default_rng(0).normal(size=(30, 2)), days, columns))
    with warnings.catch_warnings(action="ignore", category=pvar.PvarWarning):
        fit = pvar.estimator("ols", lags=1, draws=10).fit(panel)
        spillovers, responses = fit.spillovers(2), fit.responses(panel.labels[0], 0)
    drawn = [fit.forecast(1).plot(), responses.plot()]
    drawn += [spillovers.plot(kind=kind) for kind in ("map", "network", "decomposition")]
    for figure in drawn:
        figure.draw_without_rendering()
    assert titles(drawn[0]) == panel.labels and ticks(drawn[2].axes[0]) == odd
