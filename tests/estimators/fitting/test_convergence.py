"""One meaning of "converged", and the SSVS prior."""

import numpy as np
import pandas as pd
import pytest

import pvar
from pvar.estimators.fitting.convergence import convergence_notices, verdict

BAYESIAN = ["irga_vamp", "irga_vb", "irga_robust", "mcmc", "bvar", "favar", "gvar"]


def test_an_equation_needs_both_a_settled_approximation_and_a_mixed_chain():
    mixed = np.random.default_rng(0).normal(size=(3, 400))
    mixed[2] = 1
    drifting = mixed + np.linspace(0, 3, 400)
    cases = [(mixed, True), (drifting, True), (mixed, False), (mixed[:, :6], True)]
    rows = [verdict(draws, {"converged": settled, "fallback": False}) for draws, settled in cases]
    assert [row["converged"] for row in rows] == [True, False, False, False]
    (notice,) = convergence_notices(pd.DataFrame(rows), list("abcd"))
    assert notice.startswith("3 of 4 equations did not converge.")
    for part in ("(b), a sampled", "(c), the approximation", "(d), the chain is too short"):
        assert part in notice


@pytest.mark.parametrize("name", ["irga_vamp", "irga_robust", "bvar"])
def test_the_table_and_the_notice_agree_on_short_chains(name):
    with pytest.warns(pvar.PvarWarning, match="did not converge"):
        posterior = pvar.estimator(name, burn=0, draws=20).fit(pvar.example(), workers=1)
    table = posterior.diagnostics
    assert (table["converged"] == ~(table["rhat"] > 1.1)).all()
    count = f"{(~table['converged']).sum()} of {len(table)} equations did not converge"
    assert any(notice.startswith(count) for notice in posterior.notices)


@pytest.mark.parametrize("name", ["irga_vamp", "irga_robust", "bvar"])
def test_the_defaults_converge_on_the_example(name):
    for seed in range(2):
        posterior = pvar.estimator(name).fit(pvar.example(), seed, workers=1)
        assert posterior.diagnostics["converged"].all()


@pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
@pytest.mark.parametrize("name", BAYESIAN)
def test_ssvs_keeps_true_coefficients_and_drops_the_others(name, make_panel, run_var):
    transition = 0.6 * np.eye(9) + 0.3 * np.diag([1, 0, 0] * 2 + [1, 0], k=-1)
    panel = make_panel(run_var(transition, np.eye(9), 600), [3] * 3)
    model = pvar.estimator(name, prior="ssvs", lags=1, burn=100, draws=300)
    found = model.fit(panel, workers=1).coefficients("reduced").values[:, -1]
    # Least squares has a standard error of about 0.035 here.
    assert np.abs(found - transition)[transition != 0].max() < 0.14
    assert np.median(np.abs(found[transition == 0])) < 0.012


@pytest.mark.parametrize("settings", [{"spike": 0}, {"slab": 0.001}, {"inclusion": 1}])
def test_a_bad_ssvs_setting_is_named(settings):
    with pytest.raises(pvar.InputError, match=next(iter(settings))):
        pvar.prior("ssvs", **settings)
