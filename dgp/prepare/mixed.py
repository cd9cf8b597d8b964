"""Keeping every series: slower ones beside the faster, and all of them with their holes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, Notice, counted, listing
from pvar.dgp.calendar.periods import FREQUENCIES, PER_YEAR, date_text, frequency_of, rows_between
from pvar.dgp.names.labels import Pair, labels_of
from pvar.dgp.panel import Panel, refuse_infinite, series_labels, series_pairs
from pvar.dgp.prepare.aggregate import aggregate, by_own_frequency
from pvar.dgp.prepare.transform import apply_transform, periods_lost, transform_named
from pvar.dgp.slower import PERIOD_CODES, SLOWER_TRANSFORMS, Slower


def mixed(
    frames: Sequence[pd.DataFrame], wanted: str | None, rules: dict[Pair, str], notices: list[str]
) -> tuple[pd.DataFrame, dict[Pair, Slower]]:
    """One frame at the `wanted` frequency, or at the highest in `frames`, and its slower series.

    Those stand last, with each value in the last period that it covers. Beside a slower series,
    daily and weekly ones are made monthly.
    """
    parts = [part for frame in frames for part in by_own_frequency(frame)]
    parts.sort(key=_rank, reverse=True)
    target = wanted or frequency_of(parts[0].index)
    if wanted is None and _rank(parts[-1]) < _rank(parts[0]) > FREQUENCIES.index("monthly"):
        target = FREQUENCIES[max(_rank(parts[-1]), FREQUENCIES.index("monthly"))]
    faster = [part for part in parts if _rank(part) >= FREQUENCIES.index(target)]
    if not faster:
        raise InputError(f"All series are of a lower frequency than {target}. Change `frequency`.")
    whole, slower = aggregate(faster, target, rules, notices), dict[Pair, Slower]()
    for part in parts[len(faster) :]:
        part = part.loc[:, ~part.columns.isin(whole.columns)]
        if part.empty:
            continue
        frequency, pairs = frequency_of(part.index), series_pairs(part)
        _require_relation(pairs, rules, frequency, target)
        periods = PER_YEAR[target] // PER_YEAR[frequency]
        slower |= {pair: Slower(frequency, periods, rules[pair]) for pair in pairs}
        closing = pd.PeriodIndex(part.index).asfreq(PERIOD_CODES[target], "E")
        whole = pd.concat([whole, part.set_axis(closing)], axis=1, sort=True)
        whole = whole.reindex(pd.period_range(whole.index[0], whole.index[-1], name="date"))
    return whole, slower


def _rank(frame: pd.DataFrame) -> int:
    return FREQUENCIES.index(frequency_of(frame.index))


def _require_relation(pairs: list[Pair], rules: dict[Pair, str], own: str, target: str) -> None:
    if target not in PERIOD_CODES:
        raise InputError(
            f"{listing(labels_of(pairs))} are {own}, which cannot be kept beside {target} series. "
            "Set frequency=monthly, or exclude them."
        )
    if lacking := [pair for pair in pairs if not rules[pair]]:
        raise InputError(
            f"It is not given how the {own} series {listing(labels_of(lacking))} relate to the "
            f"{target} ones. Set aggregate, such as {{{lacking[0][1]}: mean}}: to mean, sum or "
            "last, or to growth if the values are growth rates of the mean.",
            code="no_aggregate_rule",
        )


def with_holes(
    frame: pd.DataFrame,
    transforms: Sequence[str],
    slower: Mapping[Pair, Slower],
    start: object,
    end: object,
) -> tuple[Panel, dict[str, str]]:
    """The panel of transformed series with nothing filled, and the reason for each dropped label.

    It runs from the first value of a faster series to the last value of any.
    """
    frequency, labels = frequency_of(frame.index), np.array(series_labels(frame), object)
    slow = [slower.get(pair) for pair in series_pairs(frame)]
    names = [
        transform_named(name, own.frequency if own else frequency)
        for name, own in zip(transforms, slow, strict=True)
    ]
    slow = [
        own and _transformed(own, *rest) for own, *rest in zip(slow, names, labels, strict=True)
    ]
    kinds = list(zip(names, slow, strict=True))
    losses = {
        (name, own): own.periods * periods_lost(name, own.frequency)
        if own
        else periods_lost(name, frequency)
        for name, own in kinds
    }
    lead, rows = max(losses.values()), rows_between(frame.index, start, end)
    levels = _reaching_back(frame.iloc[: rows.stop], lead).iloc[rows.start :]
    values = np.full(levels.shape, np.nan)
    for (name, own), lost in losses.items():
        columns = np.array([kind == (name, own) for kind in kinds])
        dated = (own.closes(levels.index) if own else True) & (
            np.arange(len(levels)) >= lead - lost
        )
        part = levels.loc[dated, columns]
        refuse_infinite(part)
        changed = apply_transform(part, name, own.frequency if own else frequency)
        values[np.ix_(dated, columns)] = changed
    values[:lead] = np.nan

    fast, seen = np.array([own is None for own in slow]), ~np.isnan(values)
    if not seen[:, fast].any():
        raise InputError(
            f"No {frequency} values are left. Check the settings start, end and transform."
        )
    first = int(seen[:, fast].any(axis=1).argmax())
    kept = seen[first:].any(axis=0)
    stop = len(levels) - int(levels.loc[:, kept].notna().to_numpy().any(axis=1)[::-1].argmax())
    notices = []
    if (early := seen[:first].any(axis=0) & kept).any():
        text = (
            f"The sample starts in {date_text(levels.index[first])}, with the first {frequency} "
            f"value. Earlier values of {listing(labels[early])} are left out."
        )
        notices.append(Notice("trimmed_sample", text))
    if not kept.all():
        text = f"Dropped {counted(int((~kept).sum()), 'series')} with no values: "
        notices.append(Notice("dropped_series", f"{text}{listing(labels[~kept])}."))
    chosen = np.flatnonzero(kept)
    levels = levels.iloc[first - lead : stop, chosen]
    panel = Panel(
        pd.DataFrame(values[first:stop, chosen], levels.index[lead:], levels.columns),
        incomplete="keep",
        slower={at: own for at, column in enumerate(chosen) if (own := slow[column])},
        notices=notices,
        transforms=[names[column] for column in chosen],
        levels=levels.where(np.isfinite(levels)),
    )
    return panel, dict.fromkeys(labels[~kept], "no values")


def _transformed(slower: Slower, transform: str, label: str) -> Slower:
    if transform not in SLOWER_TRANSFORMS:
        raise InputError(
            f"The {slower.frequency} series {label} cannot take the transformation '{transform}'. "
            f"Choose from: {listing(SLOWER_TRANSFORMS, 8)}."
        )
    if slower.rule == "growth" and transform in ("log", "diff"):
        raise InputError(
            f"aggregate says that {label} is a growth rate, but it is given the transformation "
            f"'{transform}'. If it is a level, set aggregate to mean, sum or last; if not, give it "
            "the transformation 'level'."
        )
    # Growth that pvar makes itself is the growth of the mean.
    rule = "mean" if slower.rule == "growth" and transform != "level" else slower.rule
    return replace(slower, rule=rule, transform=transform)


def _reaching_back(frame: pd.DataFrame, periods: int) -> pd.DataFrame:
    """`frame` after so many empty periods, so that no series is cut for another's growth rate."""
    index = frame.index
    if not len(index):
        raise InputError("No period is left. Check the settings start and end.")
    if isinstance(index, pd.PeriodIndex):
        earlier: pd.Index = pd.period_range(end=index[0] - 1, periods=periods)
    else:
        step = "7D" if frequency_of(index) == "weekly" else "D"
        earlier = pd.date_range(end=index[0], periods=periods + 1, freq=step)[:-1]
    return frame.reindex(earlier.astype(index.dtype).append(index).rename("date"))
