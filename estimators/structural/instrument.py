"""Identification by external instruments z (Stock and Watson; Mertens and Ravn).

If z is correlated with one shock and no other, c = cov(e, z) is proportional to that shock's
impact. The shock of one standard deviation is c / √(c′Σ⁻¹c), with that sum taken within the space.
A later instrument may also be correlated with the earlier ones' shocks, which are taken out of it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, Notice, listing
from pvar.estimators.posterior import sampling
from pvar.estimators.structural.instrument_data import Instrument
from pvar.estimators.structural.proxy import FirstStage, Proxy
from pvar.estimators.structural.resampling import ResampledSystems, multipliers
from pvar.estimators.structural.scheme import PosteriorSystems, Stored, errors_of
from pvar.estimators.structural.space import Basis, Space
from pvar.estimators.system.system import System

WEAK = 10.0
FEWEST_EVENTS = 10


class Instrumented(NamedTuple):
    scheme: Stored
    first_stages: dict[str, FirstStage]
    table: pd.DataFrame
    notices: Sequence[str]


class _Found(NamedTuple):
    """One parameter draw's shocks.

    Attributes:
        impacts, weights: (version, shock, series).
        errors: each shock's series' one-step errors, less what the earlier shocks explain.
        variance: (shock,), of those series' one-step errors.
    """

    impacts: np.ndarray
    weights: np.ndarray
    errors: list[np.ndarray]
    variance: np.ndarray


def by_instrument(
    systems: PosteriorSystems,
    instruments: Sequence[Instrument],
    space: Space,
    draws: int,
    alone: bool,
) -> Instrumented:
    """`draws` draws of the shocks, with the uncertainty of both the VAR and the first stage.

    Args:
        alone: whether there is one shock, and no other is to be identified beside it.
    """
    fit, names = systems.fit, [instrument.shock for instrument in instruments]
    anchors = np.array([instrument.series for instrument in instruments])
    labels = [fit.panel.labels[series] for series in anchors]
    for label, row in zip(
        labels, next(sampling.systems(fit, 1)).covariance.root(anchors), strict=True
    ):
        if not row.any():
            raise InputError(f"{label} has no error of its own. Set series to another one.")
    proxies, resampled, variance = [Proxy(fit, each) for each in instruments], None, 1.0
    if fit.estimator == "ols":
        resampled = ResampledSystems(fit, draws, systems.seed, systems.workers)
        found, variance = _least_squares(proxies, space, resampled, alone)
    else:
        found = _bayesian(proxies, space, systems, draws)
    scheme = Stored(
        systems=resampled or systems,
        names=names,
        anchors=anchors,
        versions=np.array([len(draw.impacts) for draw in found]),
        variance=variance,
        impacts=[draw.impacts for draw in found],
        weights=[draw.weights for draw in found],
    )
    if resampled:
        point = replace(scheme, systems=systems, versions=scheme.versions[:1])
        scheme = replace(scheme, estimate=point)
    errors = zip(*(draw.errors for draw in (found[:1] if resampled else found)), strict=True)
    stages = [p.first_stage(np.mean(own, axis=0)) for p, own in zip(proxies, errors, strict=True)]
    moves = np.concatenate(scheme.impacts)[:, range(len(names)), anchors]
    shares = variance * moves**2 / np.repeat([draw.variance for draw in found], scheme.versions, 0)
    columns = {
        "sign": "+",
        "horizons": "0",
        "impact": np.median(moves, axis=0) * fit.scale[anchors],
        "variance_share": 100 * np.minimum(1, np.median(shares, axis=0)),
    }
    table = pd.DataFrame(
        columns, pd.MultiIndex.from_arrays([names, labels], names=["shock", "series"])
    )
    notices = [n for each in zip(labels, proxies, stages, strict=True) for n in _doubts(*each)]
    return Instrumented(scheme, dict(zip(names, stages, strict=True)), table, notices)


def _doubts(label: str, proxy: Proxy, stage: FirstStage) -> Iterator[Notice]:
    if min(stage.f, stage.robust_f) < WEAK:
        yield Notice(
            "weak_instrument",
            f"The instrument is weak for {label}: its first-stage F is {stage.f:.1f} (robust "
            f"{stage.robust_f:.1f}), and {WEAK:g} is the usual minimum. The responses may be "
            "biased, and their bands too narrow. Look for a stronger instrument or a longer "
            "sample.",
        )
    if round(proxy.events) < FEWEST_EVENTS:
        yield Notice(
            "few_events",
            f"Few events carry the instrument for {label}: it is worth {proxy.events:.0f} of equal "
            f"size, led by {listing(proxy.largest_events)}. The other shocks of those periods pass "
            "for a part of this one, so the bands are too narrow, and F says little. Add events, "
            "or give their dates as narrative restrictions.",
        )


# From an instrument and the errors in its periods: draws of c (version, series), and of √(c′Σ⁻¹c).
_Drawer = Callable[[Proxy, np.ndarray], tuple[np.ndarray, np.ndarray]]


def _shocks(
    proxies: Sequence[Proxy], space: Space, system: System, basis: Basis, draw: _Drawer
) -> _Found:
    """The length is drawn to first order, since the noise in a draw of c would only add to it."""
    impacts, weights, own = list[np.ndarray](), list[np.ndarray](), []
    for proxy in proxies:
        errors = errors_of(system, proxy.rows)
        drawn, length = draw(proxy, errors)
        length = np.maximum(length, np.linalg.norm(drawn @ basis.weights.T, axis=1) / 3)
        impact, left = space.possible(system, drawn) / length[:, None], errors[proxy.series]
        whole = np.linalg.norm(impact @ basis.weights.T, axis=1, keepdims=True)
        for earlier, recovering in zip(impacts, weights, strict=True):
            impact -= (impact * recovering).sum(axis=1, keepdims=True) * earlier
            left = left - earlier[:, proxy.series] @ recovering @ errors / len(earlier)
        impact *= np.where(impact[:, [proxy.series]] < 0, -1, 1)
        within = impact @ basis.weights.T
        rest = np.linalg.norm(within, axis=1, keepdims=True)
        if not (rest > 1e-6 * whole).all():
            raise InputError(
                f"The instrument for '{proxy.shock}' finds no shock beyond the earlier ones among "
                f"the errors of {space.description}. Give it another instrument, or widen space."
            )
        impacts.append(impact * whole / rest)
        weights.append(within @ basis.weights / (whole * rest))
        own.append(left)
    variance = np.array([_variance(system, proxy.series) for proxy in proxies])
    return _Found(np.stack(impacts, axis=1), np.stack(weights, axis=1), own, variance)


def _bayesian(
    proxies: Sequence[Proxy], space: Space, systems: PosteriorSystems, draws: int
) -> list[_Found]:
    """The noise in each of c's elements adds to c′Σ⁻¹c, so its expected part is taken off."""
    versions = np.diff(np.arange(systems.count + 1) * draws // systems.count)
    known = np.any([proxy.known for proxy in proxies], axis=0)

    def find(index: int, system: System) -> _Found:
        basis, weights = (
            space.basis(system),
            multipliers(systems.seed, index, versions[index], known.sum()),
        )

        def draw(proxy: Proxy, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            centre, parts = proxy.moments(errors)
            drawn = centre + weights[:, proxy.known[known]] @ parts.T
            within, noise = basis.weights @ centre, np.square(basis.weights @ parts).sum()
            # No shock moves its series by more than that series' whole error.
            least = max(
                centre[proxy.series] ** 2 / _variance(system, proxy.series), within @ within / 4
            )
            length = np.sqrt(max(within @ within - noise, least))
            return drawn, length * (drawn @ basis.weights.T @ within) / (within @ within)

        return _shocks(proxies, space, system, basis, draw)

    return list(systems.map(find))


def _least_squares(
    proxies: Sequence[Proxy], space: Space, systems: ResampledSystems, alone: bool
) -> tuple[list[_Found], float]:
    """The draws, and the shocks' variance over the whole sample.

    As in Gertler and Karadi (2015), a lone shock's size comes from the instrument's periods, if
    they are at least twice the regressors.
    """
    basis, estimates, variance = space.basis(systems.estimate), {}, 1.0
    for proxy in proxies:
        errors, spare = systems.errors[:, proxy.known], proxy.known.sum() - systems.regressors
        (centre, parts), spanned = proxy.moments(errors), basis.weights @ errors
        within = solved = basis.weights @ centre
        if alone and spare >= systems.regressors:
            solved = np.linalg.solve(spanned @ spanned.T / spare, within)
            variance = float(within @ solved / (within @ within))
        estimates[proxy] = parts, solved, within @ solved, np.square(solved @ spanned)

    def find(index: int, system: System) -> _Found:
        def draw(proxy: Proxy, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            parts, solved, squared, sizes = estimates[proxy]
            weights = systems.multipliers(index)[:, proxy.known]
            drawn = proxy.moments(errors)[0] + weights @ parts.T
            growth = drawn @ basis.weights.T @ solved / squared
            growth -= weights @ (sizes / sizes.mean() - 1) / (2 * len(sizes))
            return drawn, np.sqrt(squared) * growth

        return _shocks(
            proxies, space, system, basis if alone else systems.basis(index, basis), draw
        )

    return list(systems.map(find)), variance


def _variance(system: System, series: int) -> float:
    return float(np.square(system.covariance.root(np.array([series]))).sum())
