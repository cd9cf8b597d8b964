"""The calibration study: its recipe in `study`, with its ranks and its report."""

from pvar.experiments.calibration.study import Calibration

__all__ = ["Calibration"]
