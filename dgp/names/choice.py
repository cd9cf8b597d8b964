"""Which series get a chart. Series are (country, variable) pairs, and choices their positions."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pvar.common.errors import InputError
from pvar.dgp.names.labels import Pair, labels_of
from pvar.dgp.names.wanted import Wanted, match

CHARTS = 12
MOST_CHARTS = 100


def sample(series: Sequence[Pair], count: int, across: int = 4) -> list[int]:
    """Up to `count` series, starting with the `across` most common variables, by country."""
    common = dict(Counter(variable for _, variable in series).most_common(across))
    places = list(range(len(series)))
    if len(series) > count:
        places.sort(key=lambda place: series[place][1] not in common)
    return places[:count]


def most_moved(
    series: Sequence[Pair], moves: Sequence[float], first: Sequence[int], count: int
) -> list[int]:
    """`first`, then each variable where it moves most, then where it moves next most, and so on.

    Taking turns keeps one variable, such as share prices, from taking every chart.
    """
    seen: Counter[str] = Counter()
    turns = {}
    for place in sorted(range(len(series)), key=lambda place: -abs(moves[place])):
        if place not in first:
            turns[place] = seen[series[place][1]]
            seen[series[place][1]] += 1
    half = (count + 1) // 2
    return [*first[:half], *sorted(turns, key=turns.__getitem__), *first[half:]][:count]


def chosen(
    pairs: Sequence[Pair], series: Wanted | None, default: list[int], charts_each: int = 1
) -> list[int]:
    """The positions of the series that the user named, or else `default`."""
    places = default if series is None else match(pairs, series)
    if len(places) * charts_each > MOST_CHARTS:
        raise InputError(
            f"That makes {len(places) * charts_each} charts, and a figure holds {MOST_CHARTS}. "
            f"Choose fewer{' shocks or series' if charts_each > 1 else ' series'}."
        )
    return places


def pairs_of(values: Any) -> list[Pair]:
    """The (country, variable) of each series of a result's labelled array."""
    countries, variables = (values[name].values.tolist() for name in ("country", "variable"))
    return list(zip(countries, variables, strict=True))


def labels_at(pairs: Sequence[Pair], places: Sequence[int]) -> list[str]:
    labels = labels_of(list(pairs))
    return [labels[place] for place in places]


def left_out(places: Sequence[int], pairs: Sequence[Pair], series: Wanted | None) -> str:
    """Say so where the default leaves series out."""
    return f"{len(places)} of {len(pairs)} series" * (series is None and len(places) < len(pairs))


def peaks(moves: np.ndarray, frame: pd.DataFrame | None) -> Any:
    """(series,): the largest of (step, series) `moves`, in each series' standard deviations."""
    scale = 1 if frame is None else frame.std().replace(0, np.inf).to_numpy()
    return np.nan_to_num(np.abs(moves).max(axis=0) / scale)
