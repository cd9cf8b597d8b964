"""The structural study: its recipe in `study`, with its scores and its report."""

from pvar.experiments.structural.study import Structural

__all__ = ["Structural"]
