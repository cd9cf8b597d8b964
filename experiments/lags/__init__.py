"""The lags study: its recipe in `study`, with its scores and its report."""

from pvar.experiments.lags.study import LagChoice

__all__ = ["LagChoice"]
