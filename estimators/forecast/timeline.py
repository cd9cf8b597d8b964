"""Some series' past joined to their paths, both in the panel's units and in levels."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from pvar.dgp.prepare.levels import undo
from pvar.dgp.prepare.transform import periods_lost
from pvar.estimators.forecast.past import Past


class Timeline:
    """Rows from `start`, which is at most 0, to the end of the paths. What is unknown is NaN.

    Args:
        columns: the series.
        first: the earliest row that is needed.
        forms: by column, the transformation to undo, for the series whose levels are needed. If
            it is not the panel's own, the series came like that, and its levels have no unit.
    """

    def __init__(
        self, past: Past, columns: np.ndarray, first: int, forms: Mapping[int, str]
    ) -> None:
        self.past, self.columns = past, columns
        panel, first = past.panel, min(first, 0)
        levels = panel.levels.to_numpy()
        chains = defaultdict(list)
        for place, column in enumerate(columns.tolist()):
            if column not in forms:
                continue
            form, rows = forms[column], past.own_rows(column, range(-len(levels), 0))
            lead = periods_lost(form, past.frequency(column))
            if panel.transforms and form == panel.transforms[column]:
                known = levels[rows, column]
                at = _first_unknown(known, lead, np.searchsorted(rows, first))
                base = known[at - lead : at] if at >= lead else np.full(lead, np.nan)
            else:
                at, base = np.searchsorted(rows, first), np.full(lead, 100.0)
            chains[form, rows.start + at * rows.step, rows.step].append((place, base))
        self._chains = [
            (*chain, [place for place, _ in own], np.column_stack([base for _, base in own]))
            for chain, own in chains.items()
        ]
        self.start = min([first, *(row for _, row, _ in chains)])
        self._values, self._levels = (
            _last_rows(table[:, columns], -self.start) for table in (panel.frame.to_numpy(), levels)
        )

    def joined(self, paths: np.ndarray, draws: slice = slice(None)) -> np.ndarray:
        """(draw, row, 2 × series): the values, then the levels, given paths (draw, step, series).

        `draws` are the paths' places among those of the imputed past.
        """
        count, before = len(self.columns), -self.start
        whole = np.full((len(paths), before + paths.shape[1], 2 * count), np.nan)
        values, levels = whole[..., :count], whole[..., count:]
        values[:, :before], values[:, before:], levels[:, :before] = (
            self._values,
            paths,
            self._levels,
        )
        if self.past.imputed is not None and (some := min(before, self.past.imputed.shape[1])):
            values[:, before - some : before] = self.past.imputed[draws, -some:][..., self.columns]
        with np.errstate(over="ignore", invalid="ignore"):
            for form, row, stride, places, base in self._chains:
                own = slice(before + row, None, stride)
                levels[:, own, places] = undo(form, base, values[:, own, places])
        return whole


def _first_unknown(levels: np.ndarray, lead: int, first: int) -> int:
    """Where to start compounding so that no level from `first` on is left unknown.

    The `lead` levels before that place must be known.
    """
    known = np.isfinite(levels)
    first = max(first, int(known.argmax()))
    at = first + int(np.append(known[first:], False).argmin())
    while at >= lead and not known[at - lead : at].all():
        at -= 1
    return at


def _last_rows(table: np.ndarray, count: int) -> np.ndarray:
    rows = table[max(len(table) - count, 0) :]
    return np.vstack([np.full((count - len(rows), table.shape[1]), np.nan), rows])
