"""The approximation study on some equations, and on chains that have not mixed."""

import numpy as np
import pandas as pd
import pytest

import pvar
from pvar.common.errors import InputError
from pvar.dgp.simulate.world import World
from pvar.estimators.irga.audit import exact_equation, fitted_equations
from pvar.experiments.approximation.study import Approximation
from pvar.harness.run.runner import run_study

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
WIDE = World(series=24, countries=6, periods=50)


def run(out, name="irga_vamp", sweeps=(100, 200), **settings):
    model = pvar.estimator(name, burn=sweeps[0], draws=sweeps[1])
    study = Approximation(
        out=str(out), workers=1, track=False, data=WIDE, estimator=model, **settings
    )
    result = run_study(study, None)
    return result, (out / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("periods", [40, 200])
@pytest.mark.parametrize(
    "settings",
    [{}, {"covariance": "factor", "orthogonal_lags": True, "trend": True}],
)
def test_a_single_equation_has_the_whole_fits_posterior(periods, settings):
    panel = World(series=18, countries=6, periods=periods).load(0)
    prior = pvar.prior("gaussian", variance=0.01)
    model = pvar.estimator("mcmc", prior=prior, burn=20, draws=500, **settings)
    (whole,) = fitted_equations(model.fit(panel, workers=1), [13], 500, 0)
    reference = exact_equation(panel, model, 13, 5000, 1)
    alone, used = reference.chains[0], whole.slopes.std(axis=0) > 0
    assert reference.rhat < 1.05 and (alone.slopes[:, ~used] == 0).all()
    gaps = (alone.slopes.mean(axis=0) - whole.slopes.mean(axis=0))[used] / whole.slopes.std(axis=0)[
        used
    ]
    # Each chain has fifty effective draws or more.
    assert np.sqrt(np.mean(gaps**2)) < 0.3
    assert np.abs(alone.fitted - whole.fitted).mean() < 0.3 * whole.sigma
    assert alone.sigma == pytest.approx(whole.sigma, rel=0.25)


def test_an_audit_runs_until_its_chains_mix_and_tells_a_wrong_model(tmp_path):
    labels = WIDE.load(0).labels[-2:]
    result, page = run(tmp_path, "bvar", equations=labels)
    chains = result["chains"]
    assert chains.index.tolist() == labels and (chains["rhat"] < 1.05).all()
    assert (chains["sweeps"] > 300).any()
    assert result.metrics["fit_distance"] > 2 * result.metrics["floor_fit_distance"]
    assert page.index("mixed in 2 of 2 equations") < page.index("<table")
    shown = pd.read_csv(tmp_path / "tables" / "audit.csv", index_col=0)
    assert shown.loc["ratio of σ", "bvar"] == pytest.approx(result.metrics["sigma_ratio"])


@pytest.mark.parametrize("settings", [{"equations": 3, "most_sweeps": 1}, {}])
def test_chains_that_have_not_mixed_give_no_verdict(tmp_path, settings):
    result, page = run(tmp_path, sweeps=(0, 20), **settings)
    assert result.metrics["mixed_equations"] == 0 < result.metrics["audited_equations"]
    assert "No verdict" in page and "No verdict" in result.summary[-1]
    assert ("sigma_ratio" in result.metrics) == (not settings)


def test_random_equations_are_nested_and_never_tied():
    frame = WIDE.load(0).frame.copy()
    frame.iloc[:, 5] = frame.iloc[:, 0]
    panel, model = pvar.Panel(frame), pvar.estimator("irga_vamp")

    def chosen(equations):
        study = Approximation(data=WIDE, estimator=model, equations=equations)
        return study.chosen(panel, study.reference())

    assert chosen(99)[:4] == chosen(4) and sorted(chosen(99)) == [*range(5), *range(6, 24)]
    for bad, message in (([panel.labels[5]], "nothing to audit"), (0, "equations"), ([], "empty")):
        with pytest.raises(InputError, match=message):
            chosen(bad)
