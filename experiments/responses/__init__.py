"""The responses study: its recipe in `study`, with its scores and its report."""

from pvar.experiments.responses.study import ImpulseResponses

__all__ = ["ImpulseResponses"]
