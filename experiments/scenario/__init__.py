"""The scenario study: its recipe in `study`, with its scores and its report."""

from pvar.experiments.scenario.study import ScenarioForecast

__all__ = ["ScenarioForecast"]
