"""Identification by signs, zeros, long-run and narrative restrictions, beside any instruments."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, Notice, counted, listing
from pvar.common.limits import require_memory
from pvar.estimators.numerics.threads import single_threaded_blas, stream
from pvar.estimators.posterior import summaries
from pvar.estimators.posterior.common import LARGE_SYSTEM
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.structural.geometry import Geometry, geometry, long_run_horizon
from pvar.estimators.structural.narrative import SYMBOLS
from pvar.estimators.structural.pool import Drawn, Pool
from pvar.estimators.structural.restrictions import FOREVER, Restricted, refuse_contradictions
from pvar.estimators.structural.rotations import Candidates
from pvar.estimators.structural.scheme import PosteriorSystems, Stored, Systems
from pvar.estimators.structural.space import Space

# A shock with less than this percentage of every restricted series' variance is negligible.
NEGLIGIBLE = 2.0
# The accepted draws should rest on about this many parameter draws, or more.
FEW_PARAMETERS = 20
_STREAM = 11


class Signed(NamedTuple):
    """The accepted draws, and a row per restricted series."""

    scheme: Stored
    drawn: Drawn
    table: pd.DataFrame
    notices: Sequence[str]


def by_signs(
    posterior: PosteriorSystems,
    shocks: Sequence[Restricted],
    space: Space,
    wanted: int,
    instrumented: Stored | None = None,
) -> Signed:
    """Up to `wanted` draws that obey. The first `shocks` are those of `instrumented`."""
    fit, systems = posterior.fit, instrumented.systems if instrumented else posterior
    refuse_contradictions(shocks, fit.ties)
    _refuse_unknown_dates(fit, shocks)
    roots = instrumented.draws if instrumented else systems.count
    zeros = sum(len(rule.steps) for shock in shocks for rule in shock.zeros)
    held = roots * (space.combinations.size + (zeros * space.size) ** 2)
    held += wanted * len(shocks) * len(fit.scale)
    require_memory("The search for rotations", 16.0 * held, "Use a smaller space, or fewer draws.")
    found = geometry(fit, systems, shocks, space, instrumented)
    # Instruments' shocks go first, and then those with most zeros, or none might be left for them.
    leading = instrumented.names if instrumented else ()
    order = sorted(
        range(len(shocks)), key=lambda at: (at >= len(leading), -found.cones[at].zero.shape[1])
    )
    pool = Pool(
        found.cones, order, found.zeros, found.contributions, stream(posterior.seed, _STREAM)
    )
    with single_threaded_blas():
        if (drawn := pool.draw(wanted)) is None:
            raise _failure(pool, shocks, space)
    scheme = _stored(fit, systems, shocks, found, drawn.candidates)
    table = _table(fit, shocks, scheme, found.variance)
    notices = [
        *_shortage(drawn, scheme, roots if drawn.exact else wanted),
        *_doubts(shocks, scheme, table, leading),
        *_divergence(fit, shocks, posterior.seed),
    ]
    return Signed(scheme, drawn, table, notices)


def _stored(
    fit: FittedModel,
    systems: Systems,
    shocks: Sequence[Restricted],
    found: Geometry,
    candidates: Candidates,
) -> Stored:
    starts = np.cumsum([0, *(len(basis.impact) for basis in found.bases)])
    ends, impacts, weights = np.searchsorted(candidates.roots, starts), [], []
    still = np.array(
        [np.isin(fit.ties, [fit.ties[r.column] for r in s.zeros if not r.first]) for s in shocks]
    )
    for number, basis in enumerate(found.bases):
        roots, vectors = candidates.take(slice(ends[number], ends[number + 1]))
        version = roots - starts[number] if len(basis.impact) > 1 else 0
        impacts.append(np.where(still, 0, vectors @ basis.impact[version]))
        weights.append(vectors @ basis.weights[version])
    return Stored(
        systems=systems,
        names=[shock.name for shock in shocks],
        anchors=np.array([min(s.signs, key=lambda rule: rule.first).column for s in shocks]),
        versions=np.diff(ends),
        impacts=impacts,
        weights=weights,
    )


def _table(
    fit: FittedModel, shocks: Sequence[Restricted], scheme: Stored, variances: np.ndarray
) -> pd.DataFrame:
    impacts, rows = np.concatenate(scheme.impacts), []
    for number, shock in enumerate(shocks):
        for rule in shock.signs + shock.zeros:
            moves = impacts[:, number, rule.column]
            variance = np.repeat(variances[:, rule.column], scheme.versions)
            share = min(100, np.median(100 * moves**2 / np.maximum(variance, 1e-300)))
            impact = np.median(moves) * fit.scale[rule.column]
            rows.append((shock.name, rule.label, SYMBOLS[rule.sign], rule.horizons, impact, share))
    columns = ["shock", "series", "sign", "horizons", "impact", "variance_share"]
    return pd.DataFrame(rows, columns=columns).set_index(["shock", "series"])


def _shortage(drawn: Drawn, scheme: Stored, asked: int) -> Iterator[Notice]:
    if drawn.effective < asked / 2 or (scheme.draws < asked and not drawn.exact):
        worth = f", and they are worth {drawn.effective:,.0f}" * (drawn.effective < scheme.draws)
        yield Notice(
            "few_draws",
            f"Only {scheme.draws:,} of the {asked:,} draws asked for obey the restrictions{worth}, "
            "so the bands are rough. Use fewer restrictions, or a smaller space.",
        )
    versions = scheme.versions
    effective = versions.sum() ** 2 / np.square(versions).sum()
    if effective < min(FEW_PARAMETERS, len(versions) / 5):
        yield Notice(
            "few_parameter_draws",
            f"The restrictions hold in few parameter draws: about {effective:.0f} of "
            f"{len(versions):,} carry the result. The data speak against them.",
        )


def _doubts(
    shocks: Sequence[Restricted], scheme: Stored, table: pd.DataFrame, instrumented: Sequence[str]
) -> Iterator[Notice]:
    for name, share in table.groupby("shock", sort=False)["variance_share"].max().items():
        if share < NEGLIGIBLE:
            yield Notice(
                "negligible_shock",
                f"The shock '{name}' is negligible: it explains at most {share:.1f}% of a "
                "restricted series' one-step variance. Set space to fewer countries or series.",
            )
    medians = np.median(np.concatenate(scheme.impacts), axis=0)
    for (place, one), (_, other) in combinations(enumerate(shocks), 2):
        if one.name in instrumented and other.name not in instrumented:
            met = [r.sign * medians[place, r.column] > 0 for r in other.signs if not r.first]
            if one.is_bare and met and all(met) and not other.zeros:
                yield Notice(
                    "shock_beside_instrument",
                    f"The instrument's shock '{one.name}' has the signs of '{other.name}', which "
                    "is sought as a second shock, uncorrelated with it. If they are one shock, set "
                    f"series={{'{other.name}': '{one.signs[0].label}'}}.",
                )
            continue
        mine, theirs = (
            {(r.column, r.summed, r.sign) for r in s.signs + s.zeros} for s in (one, other)
        )
        alike = theirs in (mine, {(*what, -sign) for *what, sign in mine})
        if alike and not any(s.events or s.contributions or s.is_bare for s in (one, other)):
            yield Notice(
                "same_signs",
                f"The shocks '{one.name}' and '{other.name}' have the same pattern of signs, so "
                "nothing tells them apart. Add a restriction in which they differ.",
            )


def _divergence(fit: FittedModel, shocks: Sequence[Restricted], seed: int) -> Iterator[Notice]:
    endless = any(rule.last == FOREVER for s in shocks for rule in s.signs + s.zeros)
    if endless and long_run_horizon(fit) == FOREVER:
        roots = summaries.roots(fit, 3 if len(fit.scale) > LARGE_SYSTEM else 50, seed)
        if count := np.count_nonzero(roots >= 1):
            yield Notice(
                "no_long_run",
                f"{count} of {counted(len(roots), 'parameter draw')} that were checked have a root "
                "of one or more. Their cumulated responses have no limit, and long_run then "
                "restricts only (I − ΣΓ)⁻¹. Fit growth rates, or give it a horizon, as in "
                "('0', 40, 40).",
            )


def _refuse_unknown_dates(fit: FittedModel, shocks: Sequence[Restricted]) -> None:
    for shock in shocks:
        early = [event.date for event in shock.events if event.row < fit.lags]
        early += [rule.dates for rule in shock.contributions if rule.rows[0] < fit.lags]
        if early:
            raise InputError(
                f"The shock '{shock.name}' has no value in {listing(early)}: the first "
                f"{counted(fit.lags, 'period')} serve only as lags. Name a later date."
            )
        # A value that was filled in has too calm an error to say anything of the shock.
        observed, signed = fit.panel.observed, [rule.column for rule in shock.signs]
        unseen = [str(event) for event in shock.events if not observed[event.row, signed].any()]
        unseen += [str(r) for r in shock.contributions if not observed[r.rows, r.column].all()]
        if unseen:
            raise InputError(
                f"The data cannot show {listing(unseen)}: the series of '{shock.name}' are not "
                "observed then. Name another date or series.",
                code="incomplete_panel",
            )


def _failure(pool: Pool, shocks: Sequence[Restricted], space: Space) -> InputError:
    if pool.obstacle is None:
        ranks = [f"{rule} for '{shocks[at].name}'" for at, rule in pool.contributions.rules]
        return InputError(
            f"No rotation that meets the other restrictions also gives {'; and '.join(ranks)}. "
            "Drop or weaken one of these, or check its dates.",
            code="no_rotation",
        )
    number, search = pool.obstacle
    shock, earlier = shocks[number], pool.order[: pool.order.index(number)]
    given = [str(rule) for rule in shock.zeros] + [
        f"the shock '{shocks[at].name}'" for at in earlier
    ]
    beside = f", given {listing(given, 12)}" if given else ""
    if search.free < 1:
        among = f"the errors of {space.description}"
        if not pool.cones[number].allowed.all():
            among += " that the instruments leave to it"
        return InputError(
            f"No direction is left for the shock '{shock.name}' among {among}{beside}. Drop a "
            "zero or a shock, or widen space.",
            code="no_rotation",
        )
    rules = [*shock.signs, *shock.events]
    lengths = [len(rule.steps) for rule in shock.signs] + [1] * len(shock.events)
    culprits = search.culprits(np.repeat(np.arange(len(rules)), lengths), pool.rng)
    named = "; ".join(str(rules[number]) for number in culprits)
    return InputError(
        f"None of {pool.tried[number]:,} tries meets the restrictions on the shock '{shock.name}'. "
        f"These do not hold together{beside}: {named}. Drop or shorten one of them, or widen "
        f"space beyond {space.description}.",
        code="no_rotation",
    )
