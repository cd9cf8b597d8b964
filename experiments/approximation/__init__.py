"""The approximation study: its recipe in `study`, with its scores and its report."""

from pvar.experiments.approximation.study import Approximation

__all__ = ["Approximation"]
