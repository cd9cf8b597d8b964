"""The forecast study: its recipe in `study`, with its scores and its report."""

from pvar.experiments.forecast.study import ForecastRace

__all__ = ["ForecastRace"]
