"""Restrictions as linear forms in a rotation's columns, for every parameter draw."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pvar.common.errors import InputError
from pvar.estimators.forecast.paths import respond
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.structural.contributions import Contributions, Episodes, covered_rows
from pvar.estimators.structural.effects import effects
from pvar.estimators.structural.resampling import ResampledSystems
from pvar.estimators.structural.restrictions import FOREVER, Restricted, named_series
from pvar.estimators.structural.rotations import Cone
from pvar.estimators.structural.scheme import Stored, Systems, errors_of, in_equations
from pvar.estimators.structural.space import Basis, Space
from pvar.estimators.structural.zeros import ZeroGradients, bilinear_forms
from pvar.estimators.system.system import System


class Geometry(NamedTuple):
    """What the search needs. Its roots are the versions of each parameter draw in turn.

    Attributes:
        bases: for each parameter draw, (version, dimension, series). Instruments' shocks lead.
        variance: (parameter draw, series), Σᵢᵢ of the named series.
    """

    bases: list[Basis]
    variance: np.ndarray
    cones: list[Cone]
    zeros: ZeroGradients
    contributions: Contributions


def long_run_horizon(fit: FittedModel) -> int:
    """FOREVER for a plain VAR. Roots near one, or long memory, leave the sum no useful limit."""
    if fit.filter is None and fit.memory is None:
        return FOREVER
    return 40 if fit.panel.frequency in ("annual", "quarterly") else 120


class _Target(NamedTuple):
    """One restricted number: a series' response at a horizon, or summed up to it."""

    column: int
    step: int
    summed: bool


class _Draw:
    """One parameter draw's effects of the equations' errors on the named series."""

    def __init__(self, system: System, basis: Basis, named: np.ndarray, steps: set[int]) -> None:
        self.system, self.basis = system, basis
        self._place = {column: place for place, column in enumerate(named.tolist())}
        rows = effects(system, named, max(steps - {FOREVER}, default=0))
        self._rows = rows, rows.cumsum(axis=0)
        versions, size, count = basis.impact.shape
        self._errors = in_equations(system, basis.impact.reshape(-1, count).T)
        self._shape = versions, size
        self._limit = _long_run(system) if FOREVER in steps else np.empty((0, 0))

    def effect(self, column: int, step: int, summed: bool = False) -> np.ndarray:
        """(equation,)."""
        if step == FOREVER:
            return self._limit[column]
        return self._rows[summed][step, self._place[column]]

    def responses(self, targets: Sequence[_Target]) -> np.ndarray:
        """(version, target, dimension)."""
        rows = np.reshape([self.effect(*target) for target in targets], (-1, len(self._errors)))
        return (rows @ self._errors).reshape(len(rows), *self._shape).transpose(1, 0, 2)

    def gradients(self, zeros: Sequence[_Target], space: Space) -> np.ndarray:
        """The `bilinear_forms` of these zeros."""
        system, (versions, size) = self.system, self._shape
        if not zeros:
            return np.empty((versions, 0, 0, size, size))
        last, lags = max(zero.step % FOREVER for zero in zeros), system.slopes.shape[1]
        impact = self.basis.impact.reshape(versions * size, -1).T
        paths = [*(space.combinations @ respond(replace(system, filter=None), impact, last))]
        paths += [space.combinations @ self._limit @ self._errors] if self._limit.size else []
        left = np.zeros((len(zeros), len(paths), 1 + lags, system.covariance.shocks))
        for own, (column, step, summed) in zip(left, zeros, strict=True):
            if step == FOREVER:
                own[-1] = system.covariance.on_shocks(self._limit[[column]])
                continue
            past = system.covariance.on_shocks(self._rows[summed][step::-1, self._place[column]])
            for lag in range(min(lags, step) + 1):
                own[: step + 1 - lag, lag] = past[lag:]
        responses = np.reshape(paths, (len(paths), -1, versions, size)).transpose(2, 0, 1, 3)
        return bilinear_forms(left.reshape(*left.shape[:2], -1), responses)

    def episodes(self, shocks: Sequence[Restricted], errors: np.ndarray) -> Episodes:
        """For the one-step `errors` (period, series) of the covered rows."""
        rules, rows = [r for shock in shocks for r in shock.contributions], covered_rows(shocks)
        covariance, (weights, impact) = self.system.covariance, self.basis
        effect = np.zeros((len(rules), *errors.shape))
        for own, rule in zip(effect, rules, strict=True):
            for row in rule.rows:
                own[rows.index(row)] = self.effect(rule.column, rule.rows[-1] - row)
        # From effects of the equations' errors to those of the one-step errors.
        effect[..., covariance.current] -= effect @ covariance.links
        inside = effect @ impact.mT[:, None]
        beyond = effect - inside @ weights[:, None]
        flat = covariance.solve(beyond.reshape(-1, errors.shape[1]).T, transposed=True).T
        root = covariance.on_shocks(flat).reshape(*beyond.shape[:2], -1)
        values, axes = np.linalg.eigh(root @ root.mT)
        spread = axes * np.sqrt(np.maximum(values, 0))[:, None]
        return Episodes(inside, errors @ weights.mT, (beyond * errors).sum(axis=(2, 3)), spread)


def geometry(
    fit: FittedModel,
    systems: Systems,
    shocks: Sequence[Restricted],
    space: Space,
    instrumented: Stored | None,
) -> Geometry:
    """The restrictions in every draw of `systems`. The first `shocks` are the `instrumented`."""
    named, far = named_series(shocks), long_run_horizon(fit)

    def targets(shock: Restricted, signed: bool) -> list[_Target]:
        found = [
            _Target(rule.column, far if step == FOREVER else step, rule.summed and step > 0)
            for rule in (shock.signs if signed else shock.zeros)
            for step in rule.steps
        ]
        # A copy's zero is its original's.
        return found if signed else [*{(fit.ties[t.column], *t[1:]): t for t in found}.values()]

    signed, zeros = ([targets(shock, kind) for shock in shocks] for kind in (True, False))
    all_zeros = [target for some in zeros for target in some]
    steps = {target.step for some in signed + zeros for target in some}
    steps |= {len(rule.rows) - 1 for shock in shocks for rule in shock.contributions}
    covered = covered_rows(shocks)
    dated = [*covered, *sorted({event.row for s in shocks for event in s.events} - {*covered})]
    regressors = fit.rows[:, np.array(dated, int) - fit.lags]
    allowed = _allowed(shocks, len(instrumented.names) if instrumented else 0, space.size)

    @np.errstate(over="ignore", invalid="ignore")
    def prepare(
        index: int, system: System
    ) -> tuple[Basis, np.ndarray, list[np.ndarray], Episodes | None]:
        system = system.in_double()
        basis = _basis(space.basis(system), instrumented, index)
        draw = _Draw(system, basis, named, steps)
        errors = errors_of(system, regressors) if dated else np.empty((len(fit.scale), 0))
        variance = np.zeros(len(fit.scale))
        variance[named] = np.square(system.covariance.root(named)).sum(axis=1)
        past, arrays, scales = (basis.weights @ errors).mT, [], []
        for shock, moves, stills, within in zip(shocks, signed, zeros, allowed, strict=True):
            signs = [rule.sign for rule in shock.signs for _ in rule.steps]
            signs += [event.sign for event in shock.events]
            events = past[:, [dated.index(event.row) for event in shock.events]]
            positive = np.hstack([draw.responses(moves), events]) * np.array(signs)[:, None]
            zero = draw.responses(stills)
            scales.append(_scale(zero))
            arrays += [np.nan_to_num(rows * _scale(rows)) * within for rows in (positive, zero)]
        scale = np.hstack(scales)
        forms = draw.gradients(all_zeros, space) * (scale * scale.mT)[..., None, None]
        episodes = draw.episodes(shocks, errors.T[: len(covered)]) if covered else None
        return basis, variance, [*arrays, np.nan_to_num(forms, posinf=0, neginf=0)], episodes

    bases, variances, arrays, episodes = zip(*systems.map(prepare), strict=True)
    *rows, forms = map(np.concatenate, zip(*arrays, strict=True))
    owners = np.repeat(np.arange(len(shocks)), [len(some) for some in zeros])
    joined = map(np.concatenate, zip(*episodes, strict=True)) if covered else np.empty((4, 0))
    return Geometry(
        list(bases),
        np.array(variances),
        [Cone(*cone) for cone in zip(rows[::2], rows[1::2], allowed, strict=True)],
        ZeroGradients(forms, owners),
        Contributions(shocks, Episodes(*joined)),
    )


def _allowed(shocks: Sequence[Restricted], instruments: int, size: int) -> np.ndarray:
    """(shock, dimension). Instruments' shocks stay as they are, unless restrictions rotate them."""
    allowed = np.equal.outer(np.arange(len(shocks)) < instruments, np.arange(size) < instruments)
    if all(shock.is_bare for shock in shocks[:instruments]):
        allowed[:instruments] = np.eye(instruments, size, dtype=bool)
    return allowed


def _basis(whole: Basis, instrumented: Stored | None, index: int) -> Basis:
    """The versions of a draw's basis: each begins with one version of the instruments' shocks."""
    if instrumented is None:
        return Basis(whole.weights[None], whole.impact[None])
    if isinstance(instrumented.systems, ResampledSystems):
        whole = instrumented.systems.basis(index, whole)
    weights, impact = instrumented.weights[index], instrumented.impacts[index]
    rest = np.linalg.svd(impact @ whole.weights.T).Vh[:, impact.shape[1] :]
    return Basis(
        np.hstack([weights, rest @ whole.weights]), np.hstack([impact, rest @ whole.impact])
    )


def _long_run(system: System) -> np.ndarray:
    """(series, equation): (I − W − ΣAₗ)⁻¹, the sum of all responses to the equations' errors."""
    gap = np.eye(len(system.slopes)) - system.covariance.dense_links() - system.slopes.sum(axis=1)
    try:
        return np.linalg.inv(gap)
    except np.linalg.LinAlgError:
        raise InputError(
            "The fit has a unit root, so its cumulated responses have no limit. Fit growth rates, "
            "or give long_run a horizon, as in ('0', 40, 40).",
            code="no_long_run",
        ) from None


def _scale(rows: np.ndarray) -> np.ndarray:
    """What gives rows a length of one; zero for one that is only rounding error, or overflows."""
    length = np.linalg.norm(rows, axis=-1, keepdims=True)
    return 1 / np.where(length > 1e-12, length, np.inf)
