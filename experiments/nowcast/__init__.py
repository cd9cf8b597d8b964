"""Nowcasts: today's in `study`, and a competition on past ones in `race`."""

from pvar.experiments.nowcast.race import NowcastRace
from pvar.experiments.nowcast.study import Nowcast

__all__ = ["Nowcast", "NowcastRace"]
