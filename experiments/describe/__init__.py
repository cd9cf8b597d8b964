"""The describe study: its recipe in `study`, with its scores and its report."""

from pvar.experiments.describe.study import Describe

__all__ = ["Describe"]
