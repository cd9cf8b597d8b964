"""Some series' past joined to their paths, both in the panel's units and in levels."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pvar.dgp.prepare.levels import undo
from pvar.dgp.prepare.transform import periods_lost
from pvar.estimators.forecast.past import Past

_BATCH = 500_000  # values, which stay in the processor's cache
_OPEN = np.iinfo(np.int32).max  # the end of a run of unknown levels that goes on into the paths


class Timeline:
    """Rows from `start`, which is at most 0, to the end of the paths. What is unknown is NaN.

    A slower series has its values, as they are published, in the last rows of its periods.

    Args:
        columns: the series, ascending.
        first: the earliest row that is needed.
        forms: by column, the transformation to undo, for the series whose levels are needed. If
            it is not the panel's own, the series came like that, and its levels have no unit.
        latent: whether to treat a slower series like the others, by its unobserved faster values.

    Attributes:
        cells: the places among the imputed cells of those that are read.
    """

    def __init__(
        self,
        past: Past,
        columns: np.ndarray,
        first: int,
        forms: Mapping[int, str],
        latent: bool = False,
    ) -> None:
        self.past, self.columns = past, columns
        panel, imputed, published = past.panel, past.imputed, past.panel.published
        self.cells = np.flatnonzero(np.isin(imputed.columns, columns))
        rows, places = imputed.rows[self.cells], columns.searchsorted(imputed.columns[self.cells])
        slower = {at: panel.slower[of] for at, of in enumerate(columns) if of in panel.slower}
        self._slower = {} if latent else slower
        frequencies = {of: panel.frequency if latent else past.frequency(of) for of in forms}
        leads = {of: periods_lost(form, frequencies[of]) for of, form in forms.items()}
        reach = [lead * past.stride(column) for column, lead in leads.items()]
        reach += [len(one.weights) for one in self._slower.values()]
        earliest = min(first, rows.min(initial=0))
        self.start = earliest - max(reach, default=0)
        self._holes = (rows - self.start, places)
        self._values = self._recent(published.frame.to_numpy())
        self._published = self._values.copy()
        self._levels = self._recent(published.levels.to_numpy())
        for place in slower:
            self._values[:, place] = np.nan
            if latent:
                held = rows[places == place].min(initial=0) - self.start
                self._levels[:, place] = self._recent(panel.levels.to_numpy())[:, place]
                self._levels[held:, place] = np.nan

        runs: dict[tuple[int, int, int, str, int], list[int]] = defaultdict(list)
        for column, form in forms.items():
            place, own = int(columns.searchsorted(column)), range(earliest, 0)
            own = own if latent else past.own_rows(column, own)
            if not panel.transforms or form != panel.transforms[column]:
                self._levels[:, place] = np.where(np.arange(self.start, 0) < first, 100, np.nan)
            unknown = np.isnan(self._levels[np.array(own, int) - self.start, place])
            edges = own.start + own.step * np.flatnonzero(np.diff([0, *unknown, 1]))
            for begin, end in zip(edges[::2], [*edges[1::2], _OPEN], strict=True):
                runs[begin - self.start, end - self.start, own.step, form, leads[column]] += [place]
        self._runs = sorted(runs.items())

    def joined(self, paths: np.ndarray, imputed: np.ndarray) -> np.ndarray:
        """(draw, row, 2 × series): the values, and then the levels.

        Args:
            paths: (draw, step, series), of `columns`.
            imputed: (draw, cell), of `cells`.
        """
        count, before = len(self.columns), -self.start
        # Sums over periods read whole rows of draws, so those lie side by side.
        whole = np.full((before + paths.shape[1], 2 * count, len(paths)), np.nan).transpose(2, 0, 1)
        values, levels = whole[..., :count], whole[..., count:]
        values[:, :before], values[:, before:] = self._values, paths
        values[:, *self._holes], levels[:, :before] = imputed, self._levels
        for place, slower in self._slower.items():
            own, length = values[..., place], len(slower.weights)
            own[:, length - 1 :] = slower.published(sliding_window_view(own, length, axis=1))
            known = self._published[:, place]
            np.copyto(own[:, :before], known, where=~np.isnan(known))
        with np.errstate(over="ignore", invalid="ignore"):
            for (begin, end, stride, form, lead), places in self._runs:
                base = levels[:, begin - lead * stride : begin : stride, places]
                run = slice(begin, end, stride)
                levels[:, run, places] = undo(
                    form, base.swapaxes(0, 1)[:, :, None], values[:, run, places]
                )
        return whole

    def batches(self, paths: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The arguments of `joined`, a few draws at a time, from all of a forecast's paths."""
        size = 1 + _BATCH // (1 + (paths.shape[1] - self.start) * len(self.columns))
        for start in range(0, len(paths), size):
            some, imputed = paths[start : start + size], self.past.imputed.values
            held = imputed[start : start + size] if imputed.size else np.empty((len(some), 0))
            yield some[..., self.columns], held[:, self.cells]

    def _recent(self, table: np.ndarray) -> np.ndarray:
        rows = table[max(len(table) + self.start, 0) :, self.columns]
        return np.vstack([np.full((-self.start - len(rows), len(self.columns)), np.nan), rows])


def latent_levels(past: Past, paths: np.ndarray) -> np.ndarray:
    """The levels of paths (draw, step, series), each compounded from its own imputed past."""
    count = paths.shape[2]
    forms = {at: name for at, name in enumerate(past.panel.transforms or ()) if name != "level"}
    timeline = Timeline(past, np.arange(count), 0, forms, latent=True)
    layers = [column + count * (column in forms) for column in range(count)]
    batches = timeline.batches(paths)
    return np.vstack([timeline.joined(*some)[:, -timeline.start :, layers] for some in batches])


def stepped(past: Past, paths: np.ndarray, column: int, original: bool) -> np.ndarray:
    """(draw, period + step): a slower series with each period's value in all of its rows."""
    periods, form = len(past.panel.frame), (past.panel.transforms or ())[column]
    forms = {column: form} if original and form != "level" else {}
    timeline = Timeline(past, np.array([column]), -periods, forms)
    whole = np.vstack([timeline.joined(*some)[..., len(forms)] for some in timeline.batches(paths)])
    rows = range(-periods, paths.shape[1])
    ends = np.array(past.own_rows(column, rows))
    values = np.pad(whole[:, ends - timeline.start], ((0, 0), (0, 1)), constant_values=np.nan)
    return values[:, ends.searchsorted(rows)]
