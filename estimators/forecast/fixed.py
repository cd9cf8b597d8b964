"""The values that a forecast must pass through: published ones, and a scenario's."""

from dataclasses import dataclass

import numpy as np

from pvar.common.errors import InputError, Notice, listing
from pvar.dgp.calendar.periods import date_text
from pvar.estimators.forecast.conditioning import TOLERANCE, Cells
from pvar.estimators.forecast.conditions import Condition
from pvar.estimators.forecast.implied import implied_totals
from pvar.estimators.posterior.fit import FittedModel


@dataclass(frozen=True)
class Fixed:
    """Fixed values, checked against each other.

    Attributes:
        levels: (step, series), in the user's units; NaN where free.
        cells: what the model is conditioned on. Identical series share one cell, and a total that
            other cells imply has none.
        chosen: (cell,), true where the scenario, not the ragged end, sets the cell.
    """

    levels: np.ndarray
    cells: Cells
    chosen: np.ndarray
    notices: list[str]


def fix(fit: FittedModel, conditions: list[Condition], edge: bool) -> Fixed | None:
    """Join the ragged end and `conditions`, which must be levels. None if nothing is fixed."""
    published = fit.panel.edge.to_numpy() if edge else np.empty((0, len(fit.scale)))
    steps = max([len(published), *(condition.step for condition in conditions)])
    levels = np.full((steps, len(fit.scale)), np.nan)
    levels[: len(published)] = published
    if not conditions and np.isnan(levels).all():
        return None
    ties, labels = fit.ties, fit.panel.labels
    dates = [date_text(date) for date in fit.panel.future_dates(steps)]
    shared, notices = _merge_copies(fit.standardised(levels), ties, labels, dates)

    setters: dict[tuple[int, int], Condition] = {}
    for condition in conditions:
        row, column = condition.step - 1, condition.column
        cell = (row, ties[column])
        value = fit.standardised(np.array(condition.value), column)
        if np.isnan(shared[cell]):
            shared[cell], setters[cell] = value, condition
        elif abs(shared[cell] - value) > TOLERANCE:
            holders = np.flatnonzero((ties == ties[column]) & ~np.isnan(levels[row]))
            other = column if column in holders else holders[0]
            raise _contradiction(
                (labels[column], condition),
                (labels[other], setters.get(cell), levels[row, other]),
                dates[row],
            )
        levels[row, column] = condition.value
    notices += _release_totals(fit, shared, set(setters), dates)
    rows, columns = np.nonzero(~np.isnan(shared))
    chosen = np.array([cell in setters for cell in zip(rows, columns, strict=True)])
    return Fixed(levels, Cells(rows, columns, shared[rows, columns]), chosen, notices)


def _merge_copies(
    values: np.ndarray, ties: np.ndarray, labels: list[str], dates: list[str]
) -> tuple[np.ndarray, list[str]]:
    """Move the published values of identical series to the one that the others are tied to."""
    notices = []
    for original in np.unique(ties[ties != np.arange(len(ties))]):
        members = np.flatnonzero(ties == original)
        rows = np.flatnonzero(~np.isnan(values[:, members]).all(axis=1))
        block = values[np.ix_(rows, members)]
        values[:, members] = np.nan
        if not len(rows):
            continue
        values[rows, original] = np.nanmedian(block, axis=1)
        apart = np.abs(block - values[rows, original, None]) > TOLERANCE
        if apart.any():
            text = (
                f"Series that are identical in the sample differ in their published values for "
                f"{listing([dates[row] for row in rows[apart.any(axis=1)]])}: "
                f"{listing([labels[column] for column in members[apart.any(axis=0)]])}. Each "
                "keeps its published values, but the forecast goes on from the median of the "
                "tied series. Check these values, or end the sample later."
            )
            notices.append(Notice("tied_values_differ", text))
    return values, notices


def _release_totals(
    fit: FittedModel, values: np.ndarray, chosen: set[tuple[int, int]], dates: list[str]
) -> list[str]:
    """Free, in place, the totals that other values imply. A scenario must not contradict them."""
    apart = []
    for step, total, implied, agrees in list(implied_totals(fit, values)):
        given, summed = fit.in_units(np.array([values[step, total], implied]), total)
        values[step, total] = np.nan
        if agrees:
            continue
        gap = (
            f"{fit.panel.labels[total]} is {given:.6g} in {dates[step]}, for a sum of {summed:.6g}"
        )
        if any((step, series) in chosen for series in (total, *fit.totals[total])):
            raise InputError(
                f"Contradictory conditions: {gap}. It is a weighted sum of other series in the "
                "sample, and so is tied to them. Leave it or one of them free.",
                code="contradictory_conditions",
            )
        apart.append(gap)
    notice = (
        f"A published total is not the sum of its members, as it is in the sample: {listing(apart)}"
        ". It keeps its published value, but the forecast goes on from the members. Check these "
        "values."
    )
    return [Notice("total_differs", notice)] if apart else []


def _contradiction(
    new: tuple[str, Condition], old: tuple[str, Condition | None, float], date: str
) -> InputError:
    (label, condition), (other, setter, level) = new, old
    first = f"Contradictory conditions for {date}: {condition.source} sets {label} to "
    second = f"{setter.source} sets {other} to" if setter else f"{other} is already published as"
    tie = "" if other == label else " The two series are identical in the sample, and so are tied."
    remedy = (
        "Keep one of the two."
        if setter
        else "Start the condition later, or set edge=false to ignore the ragged end."
    )
    return InputError(
        f"{first}{condition.value:.8g}, but {second} {level:.8g}.{tie} {remedy}",
        code="contradictory_conditions",
    )
