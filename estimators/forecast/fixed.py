"""The values that a forecast must pass through: published ones, and a scenario's."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from pvar.common.errors import InputError, Notice, listing
from pvar.dgp.calendar.periods import date_text
from pvar.estimators.forecast.conditions import Condition, where_to_start
from pvar.estimators.forecast.floors import Floor
from pvar.estimators.forecast.implied import implied_totals
from pvar.estimators.forecast.past import Past
from pvar.estimators.forecast.quantities import Measure, Quantity
from pvar.estimators.forecast.restriction import TOLERANCE
from pvar.estimators.forecast.targets import Targets
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.system.combinations import Combinations


@dataclass(frozen=True)
class Fixed:
    """Fixed values and other conditions, checked against each other.

    Attributes:
        levels: (step, series), in the user's units; NaN where free.
        targets: what the model is conditioned on. Identical series share one row, and a total that
            other rows imply has none.
        names: of those rows.
        held: the cells that need no floor, since they are fixed or have it as a range.
    """

    levels: np.ndarray
    targets: Targets
    names: list[str]
    held: Combinations
    notices: list[Notice]


def fix(
    fit: FittedModel, past: Past, conditions: list[Condition], edge: bool, floor: Floor | None
) -> Fixed | None:
    """Join the ragged end and `conditions`, which have no offsets. None if nothing is fixed."""
    published = fit.panel.edge.to_numpy() if edge else np.empty((0, len(fit.scale)))
    steps = max([len(published), 1, *(condition.step for condition in conditions)])
    levels = np.full((steps, len(fit.scale)), np.nan)
    levels[: len(published)] = published
    others = _published_levels(past) if edge else []
    if not conditions and not others and np.isnan(levels).all():
        return None
    ties, labels = fit.ties, fit.panel.labels
    dates = [date_text(date) for date in fit.panel.future_dates(steps)]
    shared, notices = _merge_copies(fit.standardised(levels), ties, labels, dates)

    setters: dict[tuple[int, int], Condition] = {}
    for condition in conditions:
        _refuse_below(condition, floor, past)
        if not condition.is_cell(past):
            if edge:
                _refuse_published(condition, past)
            others.append(condition)
            continue
        row, column = condition.step - 1, condition.column
        cell = (row, ties[column])
        value = fit.standardised(np.array(condition.value), column)
        if np.isnan(value):
            raise condition.impossible("must lie above -100")
        if np.isnan(shared[cell]):
            shared[cell], setters[cell] = value, condition
        elif abs(shared[cell] - value) > TOLERANCE:
            holders = np.flatnonzero((ties == ties[column]) & ~np.isnan(levels[row]))
            other = column if column in holders else holders[0]
            raise _contradiction(
                (labels[column], condition),
                (labels[other], setters.get(cell), levels[row, other]),
                dates[row],
                _later(past, other),
            )
        levels[row, column] = condition.value
    notices += _release_totals(fit, shared, set(setters), dates)
    rows, columns = np.nonzero(~np.isnan(shared))
    chosen = np.array([cell in setters for cell in zip(rows, columns, strict=True)], bool)
    cells = Targets.exactly(Combinations.cells(rows, columns, shared[rows, columns]))
    ranged, held = _floors_as_ranges(fit, past, others, floor, ~np.isnan(shared))
    others += ranged
    targets = replace(cells, chosen=chosen).including(fit, past, others, floor)
    names = [f"{labels[at]} at step {row + 1}" for row, at in zip(rows, columns, strict=True)]
    return Fixed(levels, targets, names + [str(one.quantity) for one in others], held, notices)


def _published_levels(past: Past) -> list[Condition]:
    """Levels in the ragged end whose growth or change is unknown, as it is after a blank."""
    panel, measure = past.panel, _level(past)
    levels, conditions = panel.edge_levels.to_numpy(), []
    for row, column in np.argwhere(np.isnan(panel.edge.to_numpy()) & ~np.isnan(levels)).tolist():
        (span,) = past.spans(None, range(row, row + 1))
        quantity = Quantity(panel.labels[column], {column: 1.0}, span, measure)
        conditions.append(
            Condition(quantity, "the ragged end", levels[row, column], published=True)
        )
    return conditions


def _floors_as_ranges(
    fit: FittedModel, past: Past, conditions: list[Condition], floor: Floor | None, held: np.ndarray
) -> tuple[list[Condition], Combinations]:
    """Ranges for the floors within the conditions' own periods, and all cells that are so held.

    A path that lies on its floor does not respond to shocks, so they could not steer its average.
    """
    ranges, held = [], held.copy()
    levels = dict(zip(floor.columns.tolist(), floor.levels, strict=True)) if floor else {}
    for condition in sorted(conditions, key=lambda one: len(one.quantity.span.rows)):
        quantity, rows = condition.quantity, condition.quantity.span.rows
        # A single level has the floor as its own lower bound.
        alone = len(quantity.members) == len(rows) == 1
        bounded = floor and alone and floor.least(quantity, past) > -np.inf
        for column, row in product(
            levels.keys() & quantity.members, range(max(rows[0], 0), rows.stop)
        ):
            if held[row, fit.ties[column]] or np.isneginf(levels[column]):
                continue
            held[row, fit.ties[column]] = True
            if not bounded:
                (span,) = past.spans(None, range(row, row + 1))
                cell = Quantity(fit.panel.labels[column], {column: 1.0}, span, _level(past))
                ranges.append(Condition(cell, "the floor", lower=levels[column]))
    steps, columns = np.nonzero(held)
    return ranges, Combinations.cells(steps, columns, np.zeros(len(steps)))


def _level(past: Past) -> Measure:
    return Measure(units="original" if past.panel.is_transformed else "panel")


def _refuse_below(condition: Condition, floor: Floor | None, past: Past) -> None:
    least = floor.least(condition.quantity, past) if floor else -np.inf
    if condition.value < least or condition.upper <= least:
        raise InputError(
            f"Contradictory conditions: {condition.source} puts {condition.quantity} below its "
            f"floor of {least:g}. Change one of the two.",
            code="contradictory_conditions",
        )


def _refuse_published(condition: Condition, past: Past) -> None:
    """Refuse a value, other than a range, for a period that the ragged end has published whole."""
    quantity, edge = condition.quantity, past.panel.edge.to_numpy()
    rows = quantity.span.rows
    if np.isnan(condition.value) or not 0 < rows.stop <= len(edge):
        return
    if not np.isnan(edge[max(rows.start, 0) : rows.stop, list(quantity.members)]).any():
        raise InputError(
            f"Contradictory conditions: {condition.source} sets {quantity}, which is already "
            f"published. {_later(past, min(quantity.members, key=past.last_published))}",
            code="contradictory_conditions",
        )


def _later(past: Past, column: int) -> str:
    """The remedy for a condition on a published value."""
    panel = past.panel
    if not len(panel.edge):
        return ""
    late = np.array(panel.labels)[panel.edge.iloc[0].isna().to_numpy()].tolist()
    why = f"Step 1 is {past.date(0)}, because {listing(late, 3)} is not out yet. " * bool(late)
    return (
        f"{why}Start the condition in {where_to_start(past, column)}, or set edge=false to ignore "
        "the ragged end."
    )


def _merge_copies(
    values: np.ndarray, ties: np.ndarray, labels: list[str], dates: list[str]
) -> tuple[np.ndarray, list[Notice]]:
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
) -> list[Notice]:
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
    new: tuple[str, Condition], old: tuple[str, Condition | None, float], date: str, later: str
) -> InputError:
    (label, condition), (other, setter, level) = new, old
    first = f"Contradictory conditions for {date}: {condition.source} sets {label} to "
    second = f"{setter.source} sets {other} to" if setter else f"{other} is already published as"
    tie = "" if other == label else " The two series are identical in the sample, and so are tied."
    remedy = "Keep one of the two." if setter else later
    return InputError(
        f"{first}{condition.value:.8g}, but {second} {level:.8g}.{tie} {remedy}",
        code="contradictory_conditions",
    )
