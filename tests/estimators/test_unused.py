"""An estimator from outside pvar cannot ignore a setting, and need not declare those it uses."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass

import numpy as np
import pytest

import pvar

SETTINGS = {
    "country_order": ["B"],
    "seasonal": True,
    "trend": True,
    "dummies": ["2010-01"],
    "exogenous": ["C.x"],
}


def noise(model, panel):
    count = len(panel.labels)
    draws = np.zeros((1, count, 2, count)), np.zeros((1, count)), np.ones((1, count))
    return pvar.Posterior.from_draws(panel, *draws, settings=model.settings())


def regressors(model):
    return model.trend


@dataclass(frozen=True, kw_only=True)
class Ignores(pvar.Estimator):
    name = "ignores"

    def fit(self, panel, seed=0, *, workers=None, progress=None):
        trend = "a local name"
        return trend and noise(self, panel)


class Reads(Ignores):
    def fit(self, panel, seed=0, **options):
        posterior = super().fit(panel)
        return posterior if self.trend else None


class ReadsOnAThread(Ignores):
    def fit(self, panel, seed=0, **options):
        with ThreadPoolExecutor(1) as pool:
            pool.submit(regressors, self).result()
        return noise(self, panel)


class LooksUp(Ignores):
    def fit(self, panel, seed=0, **options):
        return self.settings()["trend"] and noise(self, panel)


@dataclass(frozen=True, kw_only=True)
class Prepares(Ignores):
    def __post_init__(self):
        object.__setattr__(self, "terms", 1 + self.trend)


class HandsOn(Ignores):
    def fit(self, panel, seed=0, **options):
        return pvar.estimator("ols", **self.settings()).fit(panel, seed)


class HandsOnFields(Ignores):
    def fit(self, panel, seed=0, **options):
        return pvar.estimator("ols", **asdict(self)).fit(panel, seed)


class HandsOnTooLittle(Ignores):
    def fit(self, panel, seed=0, **options):
        return pvar.estimator("ols", lags=self.lags).fit(panel, seed)


@pytest.mark.parametrize("kind", [Ignores, HandsOnTooLittle])
@pytest.mark.parametrize("setting", SETTINGS)
def test_an_ignored_setting_is_refused(frame, kind, setting):
    with pytest.raises(pvar.InputError, match=f"does not use {setting}. Leave it out") as refusal:
        kind(**{setting: SETTINGS[setting]}).fit(pvar.Panel(frame))
    assert refusal.value.code == "unused_setting"


@pytest.mark.parametrize("kind", [Reads, ReadsOnAThread, LooksUp, Prepares])
def test_a_setting_that_is_read_is_accepted_and_the_others_are_not(frame, kind):
    assert kind(trend=True).fit(pvar.Panel(frame)).settings["trend"]
    with pytest.raises(pvar.InputError, match="does not use seasonal"):
        kind(trend=True, seasonal=True).fit(pvar.Panel(frame))


@pytest.mark.parametrize("kind", [HandsOn, HandsOnFields])
def test_settings_may_be_handed_to_a_built_in_estimator(frame, kind):
    own, direct = (
        m.fit(pvar.Panel(frame)) for m in (kind(**SETTINGS), pvar.estimator("ols", **SETTINGS))
    )
    assert own.coefficients().equals(direct.coefficients())


def test_the_length_of_a_chain_is_never_refused(frame):
    for model in (Ignores(burn=3, draws=7), pvar.estimator("ar", burn=3, draws=7)):
        assert model.fit(pvar.Panel(frame)).settings["burn"] == 3


def test_a_panel_with_holes_needs_the_classs_word(frame):
    holed = frame.copy()
    holed.iloc[50:60, 0] = np.nan
    panel = pvar.read_panel(holed, incomplete="keep")
    with pytest.raises(pvar.InputError, match=r"needs a panel without holes.*takes_incomplete"):
        Ignores().fit(panel=panel)

    class Fills(Ignores):
        takes_incomplete = True

        def fit(self, panel, seed=0, **options):
            return noise(self, pvar.Panel(panel.frame.ffill()))

    assert Fills().fit(panel).panel.frame.shape == frame.shape
