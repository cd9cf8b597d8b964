"""A slow fit shows its progress in Python, unless its caller does that."""

import io
import sys
from threading import Event

import pytest

import pvar
from pvar.common import progress
from pvar.dgp.simulate.world import World
from pvar.estimators.fitting import by_country as fitting
from pvar.harness.records import tasks

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")


class Screen(io.StringIO):
    def __init__(self, terminal):
        super().__init__()
        self.isatty, self.written = lambda: terminal, Event()

    def write(self, text):
        if "finishing" in text:
            self.written.set()
        return super().write(text)


def fit(**arguments):
    pvar.estimator("ols").fit(World(series=4, countries=2, periods=40).load(), **arguments)


def slow_fit_on(screen, monkeypatch, patience):
    """Make every fit wait at its end until its progress is on the screen."""
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(progress, "SECONDS_BETWEEN", {"live": 0.001, "log": 0.001})
    monkeypatch.setattr(fitting, "announced", lambda _: screen.written.wait(patience))


@pytest.mark.parametrize("terminal", [False, True])
def test_a_slow_fit_counts_its_equations(terminal, monkeypatch):
    slow_fit_on(screen := Screen(terminal), monkeypatch, 60)
    fit()
    text = screen.getvalue()
    assert "Fitting ols: 4/4 equations, finishing" in text
    # A terminal's one line is wiped at the end.
    assert (text.endswith(" \r"), "\n" in text) == (terminal, not terminal)


def test_a_quick_fit_is_quiet(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 3600)
    fit()
    assert capsys.readouterr().err == ""


def test_a_caller_with_its_own_progress_gets_no_second_one(monkeypatch):
    slow_fit_on(screen := Screen(False), monkeypatch, 0.1)
    steps = []
    fit(progress=lambda *step: steps.append(step))
    tasks.execute(tasks.Call(fit, {}, {}, 1))
    assert steps[-1] == (4, 4) and screen.getvalue() == ""
