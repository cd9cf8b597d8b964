"""The timing study: its recipe in `study`, with its scores and its report."""

from pvar.experiments.timing.study import Timing

__all__ = ["Timing"]
