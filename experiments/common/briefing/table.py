"""The briefing's numbers: each series and aggregate by calendar period."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from pvar.common.errors import Notice
from pvar.dgp.panel import series_pairs
from pvar.estimators.forecast.aggregates import pair_of
from pvar.estimators.forecast.periods import Outlook, described
from pvar.estimators.forecast.quantities import Measure, transform_of
from pvar.estimators.forecast.result import Forecast, outlook_of
from pvar.estimators.forecast.scenario import Scenario, beside_baseline
from pvar.estimators.posterior.common import QUANTILES

MOST_PERIODS = 40
_IN_LEVELS = ("level", "diff", "diff2")


class Briefing(NamedTuple):
    """`rows` has one for each series and period. `note` says what the horizon leaves out."""

    rows: pd.DataFrame
    by: str
    note: str
    notices: tuple[Notice, ...] = ()


def briefing(
    result: Forecast | Scenario,
    by: str | None,
    measures: Mapping[str, str] | None,
    forms: Mapping[str, str] | None,
) -> Briefing:
    """From the last published period to the last that ends within the horizon."""
    outlook = outlook_of(result.forecast if isinstance(result, Scenario) else result)
    past, horizon = outlook.past, outlook.paths.shape[1]
    if by is None:
        has_year = outlook.spans("year")[0].rows.stop <= horizon
        by = "year" if has_year or past.panel.frequency == "annual" else "quarter"
    spans = past.spans(by, range(outlook.spans(by)[0].before.start, horizon + 1))
    last = spans[min(len(spans) - 1, MOST_PERIODS)]
    note = f"{last.name} needs horizon={last.rows.stop}."
    note = note if last.rows.stop > horizon else f"It stops after {MOST_PERIODS} periods."
    chosen = _measures(outlook, measures, forms)
    wanted = outlook.quantities(by, spans[0].name, chosen) if len(spans) > 1 else []
    wanted = [
        one
        for one in wanted
        if one.span.rows.stop <= last.rows.start and not one.fault(past, horizon)
    ]
    pairs = dict(zip(past.panel.labels, series_pairs(past.panel.frame), strict=True))
    keys = [
        (one.name, *pairs.get(one.name, pair_of(one.name)), one.name not in pairs, one.span.name)
        for one in wanted
    ]
    rows = pd.DataFrame(keys, columns=["series", "country", "variable", "aggregate", "date"])
    rows["measure"] = [one.measure.kind for one in wanted]
    if not wanted:
        return Briefing(rows, by, note)
    if isinstance(result, Scenario):
        columns = beside_baseline(result, wanted, QUANTILES)
    else:
        columns = described(outlook.read(wanted), QUANTILES)
    return Briefing(rows.assign(**columns), by, note)


def _measures(
    outlook: Outlook, kinds: Mapping[str, str] | None, forms: Mapping[str, str] | None
) -> dict[str, Measure]:
    """Growth of what the reader took for an index or an amount, and the mean of the rest."""
    past = outlook.past
    given = outlook.measures(kinds or {}, "original" if past.panel.transforms else "panel", forms)
    named = outlook.assigned(kinds, "measures")
    for name, members in outlook.everything.items():
        grows = all(transform_of(past, column) not in _IN_LEVELS for column in members)
        if not named[name] and (grows or given[name].form):
            given[name] = replace(given[name], kind="growth")
    return given
