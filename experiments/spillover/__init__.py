"""The spillover study: its recipe in `study`, with its scores and its report."""

from pvar.experiments.spillover.study import Spillover

__all__ = ["Spillover"]
