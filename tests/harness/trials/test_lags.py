import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import VAR

import pvar
from pvar.cli import main


def second_order(countries, variables, periods):
    """A panel in which only the second lag matters."""
    values = np.random.default_rng(0).normal(size=(periods, countries * variables))
    for t in range(2, periods):
        values[t] += 0.8 * values[t - 2]
    names = [f"C{c}.v{v}" for c in range(countries) for v in range(variables)]
    dates = pd.period_range("1990-01", periods=periods, freq="M")
    return pvar.Panel(pd.DataFrame(values * np.arange(1, len(names) + 1), dates, names))


def test_the_criteria_of_a_small_panel_are_those_of_statsmodels():
    panel = second_order(2, 2, 200)
    table = pvar.choose_lags(panel, 5)
    oracle = VAR(panel.frame.to_numpy()).select_order(5).ics
    for ours, theirs in {"aic": "aic", "bic": "bic", "hq": "hqic"}.items():
        np.testing.assert_allclose(table[ours], oracle[theirs][1:])


@pytest.mark.parametrize(
    ("countries", "variables", "models"), [(30, 2, "each country"), (2, 30, "each series")]
)
def test_a_panel_too_large_for_one_var_is_split(countries, variables, models):
    table = pvar.choose_lags(second_order(countries, variables, 120))
    assert table["chosen"].idxmax() == 2
    assert models in table.attrs["method"]


def test_copies_and_trends_are_left_out_with_a_notice():
    frame = second_order(2, 1, 100).frame
    extended = frame.copy()
    extended["C2", "v0"], extended["C3", "v0"] = frame["C0", "v0"], np.arange(100.0)
    with pytest.warns(pvar.PvarWarning, match="C3.v0"):
        table = pvar.choose_lags(pvar.Panel(extended))
    pd.testing.assert_frame_equal(table, pvar.choose_lags(pvar.Panel(frame)))


def test_forecasts_choose_alike_in_python_and_from_the_command(tmp_path):
    panel = second_order(3, 1, 90)
    table = pvar.choose_lags(panel, [1, 2], "forecasts", estimator="ols", origins=8, workers=1)
    assert table["chosen"].idxmax() == 2
    assert table["crps_ratio"][1] > 1 == table["crps_ratio"][2]
    panel.frame.set_axis(panel.labels, axis=1).to_csv(tmp_path / "p.csv", index_label="date")
    data = ["data=file", f"data.path={tmp_path / 'p.csv'}", f"out={tmp_path}", "track=false"]
    choice = ["candidates=2", "by=forecasts", "estimator=ols", "origins=8", "workers=1"]
    assert main(["experiment=lags", *data, *choice]) == 0
    np.testing.assert_allclose(
        pd.read_csv(tmp_path / "tables/lags.csv")["crps"], table["crps"], 1e-6
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"by": "sic"}, "bic"), ({"candidates": []}, "empty"), ({"candidates": 30}, "too few")],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(pvar.InputError, match=message):
        pvar.choose_lags(second_order(2, 1, 60), **settings)
