import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import ks_2samp, ortho_group

import pvar
from pvar.estimators.structural import pool


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(pool, "BUDGET", 1e6)


def test_every_draw_obeys_signs_ranges_zeros_and_dates(fit):
    signs = {
        "policy": {"C0.rate": "+", "C0.prices": "-", "C1.rate": ("+", 3, 5)},
        "supply": {"C0.output": 1, "C0.prices": -1, "C0.rate": "0", "C2.shares": 0},
    }
    model = fit.identify(signs=signs, through=2, narrative={"policy": {"2008-10": "-"}}, draws=200)
    policy, supply = model.responses(5).paths.transpose("shock", "series", ...).values
    assert model.draws == 200
    assert (policy[0, :, :3] > 0).all() and (policy[1, :, :3] < 0).all()
    assert (policy[4, :, 3:] > 0).all()
    assert (supply[2, :, :3] > 0).all() and not supply[[0, 11], :, 0].any()
    shocks = model.shocks()
    assert (shocks.sel(date="2008-10", shock="policy") < 0).all()
    impact = model.responses(0).paths.values[:, :, 0]
    products = impact @ np.linalg.inv(fit.covariance()) @ impact.transpose(0, 2, 1)
    assert_allclose(products, np.broadcast_to(np.eye(2), products.shape), atol=1e-8)
    assert_allclose(
        shocks[0], fit.residuals() @ np.linalg.solve(fit.covariance(), impact[0].T), atol=1e-8
    )


def test_the_draws_are_those_of_rejecting_whole_rotations(economy):
    """Two parameter draws that obey unequally often, and two shocks that compete for room."""
    panel, links = economy.panel.select([0, 1, 2]), np.zeros((2, 3, 2, 3))
    links[:, 1, 0, 0] = 1.0, -0.7
    fit = pvar.Posterior.from_draws(panel, links, np.zeros((2, 3)), np.ones((2, 3)))
    signs = {"a": {"C0.rate": "+", "C0.prices": "-"}, "b": {"C0.rate": "+", "C0.output": "+"}}
    model = fit.identify(signs=signs, draws=1500)
    roots = np.linalg.inv(np.eye(3) - links[:, :, 0])
    tried = roots[:, None] @ ortho_group.rvs(3, 20_000, random_state=0)[..., :2]
    tried *= np.sign(tried[:, :, :1])
    obey = (tried[..., 1, 0] < 0) & (tried[..., 2, 1] > 0)
    assert model.acceptance_rate == pytest.approx(obey.mean(), rel=0.08)
    assert model.scheme.versions[0] / 1500 == pytest.approx(obey[0].sum() / obey.sum(), abs=0.04)
    found = model.responses(0).paths.values[:, :, 0].reshape(1500, -1)
    wanted = tried[obey].transpose(0, 2, 1).reshape(-1, 6)
    assert ks_2samp(found, wanted).statistic.max() < 0.07


def test_the_space_sets_the_size_of_the_shock(economies, policy):
    fit = pvar.estimator("ols", lags=1).fit(economies(25).panel, workers=1)
    models = {
        space: fit.identify(signs=policy, space=space, draws=200) for space in (None, "factors")
    }
    with pytest.warns(pvar.PvarWarning, match="'policy' is negligible"):
        fit.identify(signs=policy, space="all", draws=200)
    assert "the 4 series of C0" in models[None].assumptions
    assert "common factors" in models["factors"].assumptions
    for model in models.values():
        shares = model.variance_shares(1, series=["C0.rate", "C0.prices", "C0.output"])
        assert_allclose(shares.median("draw").values.ravel(), model.summary()["variance_share"])
        assert shares.median() > 5


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"signs": {"p": {"C0.rate": "+", "c0_rate": "-"}}}, "C0.rate . on impact, and C0.rate -"),
        ({"signs": {"p": {"C0.rate": [("+", 0, 2), ("0", 0, 0)]}}}, "contradict each other"),
        ({"signs": {"p": {"C0.rate": "+", "C0.prices": ("0", 0, 2)}}}, "do not hold together"),
        (
            {"signs": {"p": {"C0.rate": "+"}}, "narrative": {"p": {"2008": {"series": "C0.rate"}}}},
            "needs both a series and",
        ),
        (
            {
                "signs": {"p": {"C0.rate": "+"}},
                "narrative": {"p": {"2008": {"series": "C1.rate", "contribution": "overwhelming"}}},
                "space": "C0",
            },
            "also gives the overwhelming contribution to C1.rate in 2008-01 to 2008-12",
        ),
        ({"long_run": {"p": {"C0.rate": [("+", 0, 9), ("0", 9, 9)]}}}, "at horizon 9, cumulated"),
        ({"signs": {"p": {"C0.rate": "0"}}}, r"no \+ or -"),
        ({"signs": {"p": {"C0.rates": "+"}}}, "shock 'p'.*Did you mean 'C0.rate'"),
        ({"signs": {"p": {"C0.rate": "high"}}}, "no sign"),
        ({"signs": {"C0.rate": "+"}}, "give each shock a name"),
        ({"signs": {}}, "give each shock a name"),
        ({"signs": {"p": {"C0.rate": "+"}}, "through": -1}, "through=-1"),
        ({"signs": {"p": {"C0.rate": "+"}}, "order": "C1"}, "order cannot be used"),
        ({"signs": {"p": {"C0.rate": "+"}}, "narrative": {"q": {"2008-10": "+"}}}, "Unknown shock"),
        ({"signs": {"p": {"C0.rate": "+"}}, "narrative": {"p": {"2008": "+"}}}, "not one period"),
        ({"signs": {"p": {"C0.rate": "+"}}, "narrative": {"p": {"1995-01": "+"}}}, "only as lags"),
        ({"signs": {"p": {"C0.rate": "+", "C1.rate": "0"}}, "space": "C1.rate"}, "No direction"),
        (
            {"signs": {"p": {"C0.rate": "+"}, "q": {"C0.rate": "-"}}, "space": "C0.rate"},
            "No direction is left for the shock 'q'.*given the shock 'p'",
        ),
        (
            {"signs": {"p": {"C0.shares": "+", "C0.rate": [("+", 0, 0), ("-", 1, 1)]}}},
            r"together: C0.rate \+ on impact; C0.rate - at horizon 1\. ",
        ),
        ({"through": 2}, "cannot be used with recursive"),
    ],
)  # fmt: skip
def test_restrictions_that_cannot_hold_are_named(economy, impatient, settings, message):
    lag = np.stack([np.zeros((12, 12)), economy.lag], axis=1)
    fit = pvar.Posterior.from_draws(economy.panel, [lag], np.zeros((1, 12)), np.ones((1, 12)))
    with pytest.raises(pvar.InputError, match=message):
        fit.identify(**settings)


def test_too_few_draws_and_twin_shocks_are_told(fit, policy, impatient):
    with pytest.warns(pvar.PvarWarning, match="Only .* of the 100,000 draws"):
        fit.identify(signs=policy, draws=10**5)
    with pytest.warns(pvar.PvarWarning, match="same pattern"):
        fit.identify(signs=policy | {"again": policy["policy"]}, draws=10)


def test_as_many_shocks_as_series_give_distinct_draws(economy):
    fit = pvar.estimator("ols", lags=1).fit(economy.panel.select(range(4)), workers=1)
    truth, dates = np.sign(economy.impact[:4, :4]), economy.panel.frame.index
    signs = {
        f"s{shock}": {
            name: int(sign) for name, sign in zip(fit.panel.labels, own, strict=True) if sign
        }
        for shock, own in enumerate(truth.T)
    }
    known = {str(dates[t]): int(np.sign(economy.shocks[t, 3])) for t in range(10, 15)}
    model = fit.identify(signs=signs, narrative={"s3": known}, draws=300)
    for shock in model.responses(0).paths.values[:, :, 0].transpose(1, 0, 2):
        copies = np.unique(shock, axis=0, return_counts=True)[1]
        assert model.effective_draws == pytest.approx(300**2 / (copies**2).sum())
    assert model.draws == 300 and model.effective_draws > 270


def test_files_say_what_python_says(fit, tmp_path):
    signs = {"policy": {"C0.rate": "+", "C0.prices": ("-", 1, 3), "C0.output": "0", "C1.rate": "-"}}
    dates = {"policy": {"2008-10": "-"}}
    expected = fit.identify(signs=signs, through=1, narrative=dates, draws=5).responses(1).paths
    (tmp_path / "r.yaml").write_text(
        "through: 1\nsigns:\n  policy:\n    C0.rate: +\n    C0.prices: {sign: -, from: 1, to: 3}\n"
        "    C0.output: 0\n    C1.rate: -\nnarrative:\n  policy: {2008-10: -}\n"
    )
    rows = "shock,series,sign,from,through,date\npolicy,C0.rate,+,,1,\npolicy,C0.prices,-,1,3,\n"
    rows += "policy,C0.output,0,,,\npolicy,C1.rate,-,0,1,\npolicy,,-,,,2008-10\n"
    (tmp_path / "r.csv").write_text(rows)
    (tmp_path / "semicolons.csv").write_text(rows.replace(",", ";"), encoding="utf-8-sig")
    noted = rows.replace("\n", ",note\n").replace(",3,", ",3.0E+00,")
    (tmp_path / "titled.csv").write_text("Our restrictions\n" + noted)
    for name in ("r.yaml", "r.csv", "semicolons.csv", "titled.csv"):
        assert fit.identify(tmp_path / name, draws=5).responses(1).paths.equals(expected)
    (tmp_path / "r.csv").write_text(rows + "policy,C0.shares,,,,\n")
    with pytest.raises(pvar.InputError, match=r"Row 7 of r\.csv"):
        fit.identify(tmp_path / "r.csv")


def test_files_hold_long_run_and_contribution_restrictions(fit, tmp_path):
    ranked = {"series": "C0.rate", "contribution": "largest", "through": "2008-11"}
    settings = {
        "signs": {"p": {"C0.rate": "+", "C0.prices": ("0", 1, 1)}},
        "long_run": {"p": {"C0.output": "0", "C0.shares": ("-", 8, 8)}},
        "narrative": {"p": {"2008-10": ranked}},
    }
    expected = fit.identify(**settings, draws=5).responses(1).paths
    (tmp_path / "r.yaml").write_text(
        "signs:\n  p: {C0.rate: +, C0.prices: [0, 1, 1]}\n"
        "long_run:\n  p: {C0.output: 0, C0.shares: {sign: -, through: 8}}\n"
        "narrative:\n  p:\n    2008-10: {series: C0.rate, contribution: largest, to: 2008-11}\n"
    )
    (tmp_path / "r.csv").write_text(
        "shock,series,sign,from,through,long_run,date,contribution\np,C0.rate,+,,,,,\n"
        "p,C0.prices,0,1,1,,,\np,C0.output,0,,,yes,,\np,C0.shares,-,,8,yes,,\n"
        "p,C0.rate,,,2008-11,,2008-10,largest\n"
    )
    for name in ("r.yaml", "r.csv"):
        assert fit.identify(tmp_path / name, draws=5).responses(1).paths.equals(expected)
