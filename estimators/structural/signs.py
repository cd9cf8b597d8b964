"""Identification by signs, zeros and narrative restrictions."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, counted, listing
from pvar.common.limits import require_memory
from pvar.estimators.forecast.paths import respond
from pvar.estimators.numerics.threads import single_threaded_blas, stream
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.structural.restrictions import (
    SYMBOLS,
    Restricted,
    named_series,
    refuse_contradictions,
)
from pvar.estimators.structural.rotations import Cone, PartialRotation, Search
from pvar.estimators.structural.scheme import PosteriorSystems, Stored, errors_of
from pvar.estimators.structural.space import Basis, Space
from pvar.estimators.system.system import System

# A shock with less than this percentage of every restricted series' variance is negligible.
NEGLIGIBLE = 2.0
# The accepted draws should rest on about this many parameter draws, or more.
FEW_PARAMETERS = 20
_STREAM = 11


class Signed(NamedTuple):
    """The accepted draws, the share of rotations that obey, and a row per restricted series."""

    scheme: Stored
    acceptance: float
    table: pd.DataFrame
    notices: list[str]


class _Draw(NamedTuple):
    """What the search needs of a parameter draw: a cone per shock, and Σᵢᵢ of the named series."""

    basis: Basis
    cones: list[Cone]
    variance: np.ndarray


def by_signs(
    systems: PosteriorSystems, shocks: Sequence[Restricted], space: Space, wanted: int
) -> Signed:
    """Up to `wanted` draws that obey. A parameter draw counts as often as its rotations obey."""
    fit = systems.fit
    refuse_contradictions(shocks, fit.ties)
    _refuse_early_events(fit, shocks)
    held = 16.0 * (systems.count * space.combinations.size + wanted * len(shocks) * len(fit.scale))
    require_memory("The search for rotations", held, "Use a smaller space, or fewer draws.")
    draws = _prepare(systems, shocks, space)
    candidates = [PartialRotation(at, draw.cones[0].zero[:0]) for at, draw in enumerate(draws)]
    # The shocks with most zeros go first, or the others might leave them no direction.
    order = sorted(range(len(shocks)), key=lambda number: -len(shocks[number].zeros))
    rng, acceptance = stream(systems.seed, _STREAM), 1.0
    with single_threaded_blas():
        for done, number in enumerate(order):
            search = Search([draw.cones[number] for draw in draws], candidates)
            # Spare candidates keep the earlier shocks varied.
            spare = 1 if number == order[-1] else 3
            if not (search.has_room and (candidates := search.run(spare * wanted, rng))):
                earlier = [shocks[other].name for other in order[:done]]
                raise _failure(search, shocks[number], earlier, space, rng)
            acceptance *= search.accepted / search.tried
    scheme = _stored(systems, shocks, draws, candidates, np.argsort(order))
    table = _table(fit, shocks, scheme, draws)
    return Signed(scheme, acceptance, table, _notices(shocks, scheme, table, wanted))


def _prepare(systems: PosteriorSystems, shocks: Sequence[Restricted], space: Space) -> list[_Draw]:
    fit, named = systems.fit, named_series(shocks)
    last = max(rule.last for shock in shocks for rule in shock.signs)
    dated = sorted({event.row for shock in shocks for event in shock.events})
    rows = fit.rows[:, np.array(dated, int) - fit.lags]

    def prepare(_: int, system: System) -> _Draw:
        basis, cones = space.basis(system), []
        variance = np.zeros(len(fit.scale))
        variance[named] = np.square(system.covariance.root(named)).sum(axis=1)
        paths = respond(system, basis.impact.T, last)
        past = dict(zip(dated, (basis.weights @ errors_of(system, rows)).T, strict=True))
        for shock in shocks:
            positive = [r.sign * paths[r.first : r.last + 1, r.column] for r in shock.signs]
            positive += [event.sign * past[event.row] for event in shock.events]
            zero = basis.impact.T[[rule.column for rule in shock.zeros]]
            cones.append(Cone(_unit(np.vstack(positive)), _unit(zero)))
        return _Draw(basis, cones, variance)

    return list(systems.map(prepare))


def _unit(rows: np.ndarray) -> np.ndarray:
    """Rows of length one. One that is only rounding error, or that overflows, becomes zero."""
    with np.errstate(over="ignore", invalid="ignore"):
        length = np.linalg.norm(rows.astype(np.float64), axis=1, keepdims=True)
        return np.nan_to_num(rows / np.where(length > 1e-12, length, np.inf))


def _stored(
    systems: PosteriorSystems,
    shocks: Sequence[Restricted],
    draws: list[_Draw],
    candidates: list[PartialRotation],
    places: np.ndarray,
) -> Stored:
    found: list[list[np.ndarray]] = [[] for _ in draws]
    for at, vectors in candidates:
        found[at].append(vectors[places])
    impacts, weights = [], []
    for draw, some in zip(draws, found, strict=True):
        vectors = np.reshape(some, (len(some), len(shocks), len(draw.basis.impact)))
        impacts.append(vectors @ draw.basis.impact)
        weights.append(vectors @ draw.basis.weights)
        for number, shock in enumerate(shocks):
            still = np.isin(systems.fit.ties, systems.fit.ties[[r.column for r in shock.zeros]])
            impacts[-1][:, number, still] = 0
    return Stored(
        systems=systems,
        names=[shock.name for shock in shocks],
        anchors=np.array([min(s.signs, key=lambda rule: rule.first).column for s in shocks]),
        versions=np.array([len(some) for some in found]),
        impacts=impacts,
        weights=weights,
    )


def _table(
    fit: FittedModel, shocks: Sequence[Restricted], scheme: Stored, draws: list[_Draw]
) -> pd.DataFrame:
    impacts, rows = np.concatenate(scheme.impacts), []
    for number, shock in enumerate(shocks):
        for rule in shock.signs + shock.zeros:
            moves = impacts[:, number, rule.column]
            variance = np.repeat([draw.variance[rule.column] for draw in draws], scheme.versions)
            share = np.median(100 * moves**2 / np.maximum(variance, 1e-300))
            impact = np.median(moves) * fit.scale[rule.column]
            rows.append((shock.name, rule.label, SYMBOLS[rule.sign], rule.horizons, impact, share))
    columns = ["shock", "series", "sign", "horizons", "impact", "variance_share"]
    return pd.DataFrame(rows, columns=columns).set_index(["shock", "series"])


def _notices(
    shocks: Sequence[Restricted], scheme: Stored, table: pd.DataFrame, wanted: int
) -> list[str]:
    notices, versions = [], scheme.versions
    if scheme.draws < wanted:
        notices.append(
            f"Only {scheme.draws:,} of the {wanted:,} draws asked for obey the restrictions, so "
            "the bands are rough. Use fewer restrictions or horizons."
        )
    effective = versions.sum() ** 2 / np.square(versions).sum()
    if effective < min(FEW_PARAMETERS, len(versions) / 5):
        notices.append(
            f"The restrictions hold in few parameter draws: about {effective:.0f} of "
            f"{len(versions):,} carry the result. The data speak against them."
        )
    for name, share in table.groupby("shock", sort=False)["variance_share"].max().items():
        if share < NEGLIGIBLE:
            notices.append(
                f"The shock '{name}' is negligible: it explains at most {share:.1f}% of a "
                "restricted series' one-step variance. Set space to fewer countries or series."
            )
    for one, other in combinations(shocks, 2):
        mine, theirs = ({(r.column, r.sign) for r in s.signs + s.zeros} for s in (one, other))
        alike = theirs in (mine, {(column, -sign) for column, sign in mine})
        if alike and not (one.events or other.events):
            notices.append(
                f"The shocks '{one.name}' and '{other.name}' have the same pattern of signs, so "
                "nothing tells them apart. Add a restriction in which they differ."
            )
    return notices


def _refuse_early_events(fit: FittedModel, shocks: Sequence[Restricted]) -> None:
    for shock in shocks:
        if early := [event.date for event in shock.events if event.row < fit.lags]:
            raise InputError(
                f"The shock '{shock.name}' has no value in {listing(early)}: the first "
                f"{counted(fit.lags, 'period')} serve only as lags. Name a later date."
            )


def _failure(
    search: Search, shock: Restricted, earlier: list[str], space: Space, rng: np.random.Generator
) -> InputError:
    given = [str(rule) for rule in shock.zeros] + [f"the shock '{name}'" for name in earlier]
    beside = f", given {listing(given, 12)}" if given else ""
    if not search.has_room:
        return InputError(
            f"No direction is left for the shock '{shock.name}' among the errors of "
            f"{space.description}{beside}. Drop a zero or a shock, or widen space."
        )
    rules = [*shock.signs, *shock.events]
    lengths = [rule.last - rule.first + 1 for rule in shock.signs] + [1] * len(shock.events)
    culprits = search.culprits(np.repeat(np.arange(len(rules)), lengths), rng)
    named = "; ".join(str(rules[number]) for number in culprits)
    return InputError(
        f"None of {search.tried:,} tries meets the restrictions on the shock '{shock.name}'. These "
        f"do not hold together{beside}: {named}. Drop or shorten one of them, or widen space "
        f"beyond {space.description}."
    )
