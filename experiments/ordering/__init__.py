"""The ordering study: its recipe in `study`, with its scores and its report."""

from pvar.experiments.ordering.study import Ordering

__all__ = ["Ordering"]
