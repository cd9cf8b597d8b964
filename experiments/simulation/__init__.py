"""The simulation study: its recipe in `study`, with its scores and its report."""

from pvar.experiments.simulation.study import SimulationStudy

__all__ = ["SimulationStudy"]
