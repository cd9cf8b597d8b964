"""The fit study: its recipe in `study`, with its scores and its report."""

from pvar.experiments.fit.study import Fit

__all__ = ["Fit"]
