"""The tour study: its recipe in `study`, with its scores and its report."""

from pvar.experiments.tour.study import Tour

__all__ = ["Tour"]
