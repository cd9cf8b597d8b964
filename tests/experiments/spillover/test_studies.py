from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pvar.cli import main
from pvar.common.errors import InputError
from pvar.dgp.panel import Panel
from pvar.dgp.simulate.world import World
from pvar.estimators.models import Ols
from pvar.experiments.ordering import scores as ordering
from pvar.experiments.ordering.study import Ordering
from pvar.experiments.spillover.study import Spillover
from pvar.harness.run.runner import run_study


@dataclass(frozen=True)
class Given:
    frame: Any

    def load(self, seed=0):
        return Panel(self.frame)


def run(kind, out, data, **settings):
    placement = {"out": str(out), "workers": 1, "track": False}
    return run_study(kind(data=data, estimator=Ols(), **placement, **settings))


def command(out, *arguments):
    return main([*arguments, f"out={out}", "track=false", "workers=1"])


@pytest.fixture
def saved(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    return f"posterior={tmp_path / 'fit.nc'}"


def test_each_window_is_fitted_on_its_own_rows_and_only_once(frame, tmp_path, monkeypatch):
    settings = {"windows": ("expanding", 100), "horizons": (3,), "first_origin": "2005-01"}
    result = run(Spillover, tmp_path, Given(frame), stride=160, **settings)
    totals = result["indices"].query("measure == 'total'")
    assert list(totals["origin"].astype(str)) == ["2006-08", "2019-12", "2019-12"]
    samples = (frame[:80], frame, frame[-100:])
    assert_allclose(totals["q50"], [Ols().fit(Panel(s)).spillovers(3).total for s in samples])
    for name in ("index", "by_variable_expanding", "by_country_rolling", "map_h3"):
        assert (tmp_path / "figures" / f"spillover_{name}.png").is_file()

    fitted, fit = [], Ols.fit
    monkeypatch.setattr(Spillover, "report", lambda *_: None)
    monkeypatch.setattr(
        Ols, "fit", lambda self, p, *a, **k: fitted.append(len(p.frame)) or fit(self, p, *a, **k)
    )
    run(Spillover, tmp_path, Given(frame), stride=80, **settings)
    assert sorted(fitted) == [100, 160]


def test_a_series_that_is_flat_in_one_window_is_left_out_there(frame, tmp_path, monkeypatch):
    monkeypatch.setattr(Spillover, "report", lambda *_: None)
    flat = frame.copy()
    flat.iloc[-70:, 4] = 100.0
    result = run(Spillover, tmp_path, Given(flat), windows=(60, 500), stride=100)
    assert list(result["records"]["constant"]) == [0, 1]
    assert any("1 of 2 fits had constant series" in notice for notice in result.notices)
    assert any("no window of 500" in notice for notice in result.notices)


def test_simulated_data_is_shown_beside_its_truth(tmp_path):
    world = World(series=6, countries=3, links=False)
    run(Spillover, tmp_path, world, windows=("expanding",), horizons=(4,), stride=1000)
    (row,) = pd.read_csv(tmp_path / "tables" / "spillover_latest.csv").itertuples()
    assert row.truth == pytest.approx(0, abs=1e-9)
    assert row.median == pytest.approx(Ols().fit(world.load(0)).spillovers(4).total)


def test_spillovers_of_a_saved_fit(fit, saved, tmp_path):
    assert command(tmp_path, "experiment=spillover", saved, "horizons=12", "method=cholesky") == 0
    table = pd.read_csv(tmp_path / "tables" / "spillover_countries_h12.csv", index_col=0)
    assert_allclose(table, fit.spillovers(12, "cholesky").country_table)


def test_all_24_orders_are_fitted(tmp_path):
    world = World(series=4, countries=4, periods=90)
    (tmp_path / "groups.csv").write_text(
        "country,group\n" + "\n".join(f"{c},in {c}" for c in world.load(0).countries)
    )
    settings = {"groups": str(tmp_path / "groups.csv"), "method": "cholesky", "stride": 25}
    result = run(Ordering, tmp_path, world, **settings)
    panel, index = world.load(0), ordering.medians(result["totals"], 12)
    expected = [
        Ols(country_order=order).fit(panel).spillovers(12, "cholesky").total
        for order in permutations(panel.countries)
    ]
    assert_allclose(index.iloc[-1, 1:], expected)
    matrix = pd.read_csv(tmp_path / "tables" / "ordering_correlations_h12.csv", index_col=0)
    assert_allclose(matrix, np.corrcoef(index.iloc[:, 1:].T))
    assert result.metrics["lowest_correlation/h12"] == pytest.approx(matrix.min(axis=None))
    assert result.metrics["seed_gap/h12"] == 0


def test_responses_from_the_command_line(fit, saved, tmp_path):
    assert command(tmp_path, "experiment=responses", saved, "shocks=B.r", "size=0.5") == 0
    written = pd.read_csv(tmp_path / "responses.csv")
    assert_allclose(written["q50"], fit.responses({"B.r": 0.5}).summary()["q50"])
    assert list((tmp_path / "figures").glob("responses_B*"))


def test_a_scenario_from_the_command_line_follows_its_file(saved, tmp_path):
    path = tmp_path / "higher.csv"
    for offset in (0.1, 0.2):
        path.write_text(f"series,from,to,offset\nA.r,1,12,{offset}\n")
        arguments = ("experiment=scenario", saved, f"scenario={path}", "charts=A.r")
        assert command(tmp_path, *arguments) == 0
        rate = pd.read_csv(tmp_path / "scenario.csv").query("country == 'A' and variable == 'r'")
        assert_allclose(rate["q50"] - rate["baseline_q50"], offset)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["experiment=scenario"], "Set scenario to a file"),
        (["experiment=responses", "shocks=A.rr"], "Did you mean 'A.r'"),
        (["experiment=spillover", "stride=3"], "A saved fit has one sample"),
    ],
)
def test_mistakes_on_the_command_line(saved, tmp_path, capsys, arguments, message):
    assert command(tmp_path, *arguments, saved) != 0
    assert message in " ".join("".join(capsys.readouterr()).split())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"first_origin": "1990-01"}, "no sample before it"),
        ({"first_origin": "2015", "last_origin": "2010"}, "Swap them"),
        ({"windows": (500,)}, "Every window is longer"),
        ({"windows": (13,), "stride": 1000}, "sample from 2018-12 to 2019-12: ols needs"),
    ],
)
def test_samples_that_cannot_be_fitted(frame, tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        run(Spillover, tmp_path, Given(frame), **settings)
