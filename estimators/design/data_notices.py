"""What a user should know about the data of a fit, each with its remedy."""

import numpy as np

from pvar.common.errors import Notice, listing
from pvar.common.lazy import special
from pvar.dgp.calendar.periods import date_text
from pvar.estimators.design.design import Design
from pvar.estimators.design.identity_search import NEAR, correlated_pairs, news_variance
from pvar.estimators.system.terms import seasons

_FLAT_YEARS = 2
# A seasonal pattern is strong if it is this share of a series' news, and no matter of chance.
_SEASONAL_SHARE = 0.25
_CHANCE = 1e-3
# News of this many standard deviations is an outlier.
_OUTLIER = 6.0
_RECENT = 36


def data_notices(design: Design) -> list[str]:
    """All the notices that apply."""
    checks = [
        _copies,
        _near_copies,
        _totals,
        _broken_ties,
        _lines,
        _dummies,
        _flat,
        _seasonal,
        _outliers,
    ]
    return design.notices + [notice for check in checks for notice in check(design)]


def _named(design: Design, series: np.ndarray, most: int = 8) -> str:
    return listing([design.labels[column] for column in series], most=most)


def _copies(design: Design) -> list[str]:
    notices, original = list[str](), design.original
    for first in np.unique(original[original != np.arange(design.count)]):
        group = design.order[original[design.order] == first]
        exact = np.ptp(design.data[design.kept][:, group], axis=1).max() < 1e-7
        treatment = (
            f"They are tied to {design.labels[first]} and share its forecasts."
            if (design.ties[group] == first).all()
            else "Each country models its own copy, so their forecasts can differ."
        )
        but = "" if exact else " and negligible gaps"
        notices.append(
            Notice(
                "identical_series",
                f"Identical series, up to units{but}: {_named(design, group, 20)}. {treatment}",
            )
        )
    return notices


def _near_copies(design: Design) -> list[str]:
    free = design.distinct(np.flatnonzero(design.estimated))
    found = correlated_pairs(design.own.innovations[free], np.full(len(free), NEAR))
    pairs = [f"{design.labels[free[j]]} with {design.labels[free[i]]}" for i, j, _ in found]
    notice = Notice(
        "near_copies",
        f"Nearly the same series, with shocks correlated by more than {NEAR}: {listing(pairs)}. "
        "They are modelled apart, so spillovers count each as driven by the other. If they are "
        "one series, keep one of them or make them identical.",
    )
    return [notice] if pairs else []


def _totals(design: Design) -> list[str]:
    return [
        Notice(
            "tied_total",
            f"{design.labels[total]} is a "
            f"{'weighted sum' if len(weights) > 1 else 'multiple'} of "
            f"{_named(design, np.array(list(weights)))}. It is tied to "
            f"{'them' if len(weights) > 1 else 'that'}, and has no shock of its own. Spillover "
            "indices count it as a series, so leave it out for those.",
        )
        for total, weights in design.totals.items()
    ]


def _broken_ties(design: Design) -> list[str]:
    if design.kept[-1]:
        return []
    ties = design.identities()
    gaps = ties.gaps(design.data[-1])[ties.equations]
    found = ties.equations[gaps**2 > design.own.variance[ties.equations]]
    notice = Notice(
        "broken_tie",
        f"In the last, dummied period these series have left those that they are tied to: "
        f"{_named(design, found)}. Their forecasts keep that gap. To model them apart, end the "
        "dummies sooner.",
    )
    return [notice] if len(found) else []


def _lines(design: Design) -> list[str]:
    notice = Notice(
        "linear_trend",
        f"A series that is a linear trend: {_named(design, design.trends)}. It is carried on as "
        "one, and every equation gets a trend. Leave it out and set trend=true.",
    )
    return [notice] if len(design.trends) else []


def _two_valued(design: Design) -> np.ndarray:
    values = design.panel.frame.to_numpy()
    return ((values == values.min(axis=0)) | (values == values.max(axis=0))).all(axis=0)


def _dummies(design: Design) -> list[str]:
    found = np.flatnonzero(_two_valued(design))
    notice = Notice(
        "two_valued",
        f"A series that takes only two values, as a dummy does: {_named(design, found)}. It is "
        "forecast like any other series. Leave it out and give its dates in `dummies`, or set "
        "seasonal=true for seasons; or name it in `exogenous` and set its path in a scenario.",
    )
    return [notice] if len(found) else []


def _flat(design: Design) -> list[str]:
    values = design.panel.frame.to_numpy()
    steps = np.arange(len(values))[:, None]
    moved = np.diff(values, axis=0, prepend=np.inf) != 0
    runs = (steps - np.maximum.accumulate(steps * moved, axis=0)).max(axis=0) + 1
    limit = _FLAT_YEARS * {"annual": 2, "quarterly": 4}.get(design.panel.frequency, 12)
    found = np.flatnonzero((runs >= limit) & ~_two_valued(design))
    flat = [f"{design.labels[column]} ({runs[column]})" for column in found]
    notice = Notice(
        "flat_series",
        f"Flat for many periods in a row: {listing(flat, most=20)}. They are fitted as they are, "
        "and their bands may be poorly calibrated.",
    )
    return [notice] if flat else []


def _seasonal(design: Design) -> list[str]:
    if design.terms.seasonal or design.panel.frequency == "annual":
        return []
    dates = design.panel.frame.index[design.lags :][design.used]
    season = np.unique(seasons(dates, design.panel.frequency)[0], return_inverse=True)[1]
    member = np.equal.outer(season, np.arange(season.max() + 1))
    kinds, spare = member.shape[1] - 1, design.periods - member.shape[1] - design.lags
    if kinds < 1 or spare < 1:
        return []
    # An F test of seasonal means in each series' AR(p), whose lags could mimic the pattern.
    lagged = design.own.lagged
    adjusted = lagged - (lagged @ member / member.sum(axis=0))[..., season]
    upper = np.asarray(np.linalg.qr(adjusted[:, ::-1].transpose(0, 2, 1), mode="r"))
    left = upper[:, -1, -1] ** 2
    share = np.clip(1 - left / (design.periods * design.own.variance), 0, 1 - 1e-12)
    strong = (share > _SEASONAL_SHARE) & design.estimated
    strong &= design.spans <= 1  # The user took the season out, by asking for growth on the year.
    if strong.any():
        chance = special.fdtrc(kinds, spare, share / (1 - share) * spare / kinds)
        strong &= chance < _CHANCE / design.count
    notice = Notice(
        "seasonal_pattern",
        f"A strong seasonal pattern in {strong.sum()} series: "
        f"{_named(design, np.flatnonzero(strong))}. A shared pattern passes for a link between "
        "countries. Set seasonal=true, or use seasonally adjusted data.",
    )
    return [notice] if strong.any() else []


def _outliers(design: Design) -> list[str]:
    """Outliers among the last p periods, from which every forecast starts, dummied or not."""
    lags, terms = design.lags, design.terms.table(design.panel).to_numpy()
    earlier = design.used.copy()
    earlier[-lags:] = False
    if earlier.sum() < 2 * lags + 8 + terms.shape[1]:
        return []
    lagged = design.layout.by_lag(design.layout.rows(design.data, terms).T).T
    known = np.column_stack([np.ones(len(terms)), terms])[lags:].T
    past = np.concatenate([lagged[:, 1:], np.broadcast_to(known, (design.count, *known.shape))], 1)
    # The AR is fitted to the earlier periods, so that the outliers cannot pull it their way.
    counted = (past * earlier).swapaxes(1, 2)
    slopes = lagged[:, :1] @ counted @ np.linalg.inv(past @ counted + 1e-8 * np.eye(past.shape[1]))
    news = (lagged[:, :1] - slopes @ past)[:, 0]
    usual = np.maximum(news_variance(news[:, earlier]), news[:, earlier][:, -_RECENT:].var(axis=1))
    sizes = np.abs(news[:, -lags:]) / np.sqrt(np.maximum(usual, 1e-20))[:, None]
    sizes[~design.estimated | _two_valued(design)] = 0
    found, extreme = np.flatnonzero(sizes.max(axis=1) > _OUTLIER), sizes.max(axis=0) > _OUTLIER
    when = [date_text(date) for date in design.panel.frame.index[-lags:][extreme]]
    harm, remedy = (
        "They can distort the fit, and",
        f", keep them out of the fit with dummies=[{','.join(when)}],",
    )
    if not design.used[-lags:][extreme].any():
        harm, remedy = "The dummies keep them out of the fit and the bands, but", ","
    notice = Notice(
        "outliers_at_origin",
        f"Outliers at the forecast origin, of up to {sizes.max():.0f} standard deviations, in "
        f"{_named(design, found)}. {harm} every forecast starts from them. Check the data{remedy} "
        "or end the sample earlier.",
    )
    return [notice] if len(found) else []
