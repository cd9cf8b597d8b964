"""From a request to a structural model."""

from collections.abc import Iterator

import numpy as np

from pvar.common.checks import require_integer
from pvar.common.errors import listing
from pvar.estimators.posterior.common import LARGE_SYSTEM, draw_count
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.responses.identification import cholesky_order
from pvar.estimators.structural.geometry import long_run_horizon
from pvar.estimators.structural.instrument import by_instrument
from pvar.estimators.structural.model import StructuralModel
from pvar.estimators.structural.request import Request
from pvar.estimators.structural.restrictions import FOREVER
from pvar.estimators.structural.scheme import PosteriorSystems, Recursive
from pvar.estimators.structural.signs import by_signs
from pvar.estimators.structural.space import Space, choose_space

DEFAULT_DRAWS, MOST_DRAWS = 1000, 1_000_000
# A parameter draw of a large system costs far more than a rotation, so several share one.
VERSIONS_PER_DRAW = 10


def identify(
    fit: FittedModel, request: Request, draws: int | None, seed: int, workers: int | None
) -> StructuralModel:
    """See `Posterior.identify`."""
    require_integer("seed", seed, least=0)
    if request.method == "recursive":
        return _recursive(PosteriorSystems(fit, draw_count(fit, draws), seed, workers), request)
    draws = DEFAULT_DRAWS if draws is None else draws
    require_integer("draws", draws, 1, MOST_DRAWS)
    shared = draws // VERSIONS_PER_DRAW if len(fit.scale) > LARGE_SYSTEM else draws
    count = min(draws, fit.draws, max(draw_count(fit, None), shared))
    systems = PosteriorSystems(fit, count, seed, workers)
    space = choose_space(fit, request.named, request.space)
    shocks, instruments = request.shocks, request.instruments
    found = (
        by_instrument(systems, instruments, space, draws, len(instruments) + len(shocks) == 1)
        if instruments
        else None
    )
    signed = (
        by_signs(systems, shocks, space, draws, found.scheme if found else None) if shocks else None
    )
    result = signed or found
    assert result is not None
    notices = [notice for part in (request, found, signed) if part for notice in part.notices]
    return StructuralModel(
        fit=fit,
        scheme=result.scheme,
        method=request.method,
        assumptions=" ".join(
            _assumptions(fit, request, space, bool(signed and signed.drawn.exact))
        ),
        restrictions=result.table,
        effective_draws=signed.drawn.effective if signed else draws,
        acceptance_rate=signed.drawn.acceptance if signed else None,
        first_stages=found.first_stages if found else {},
        notices=(*fit.order_notices, *notices),
    )


def _assumptions(fit: FittedModel, request: Request, space: Space, exact: bool) -> Iterator[str]:
    shocks, count = request.shocks, len(request.instruments)
    if count == 1:
        yield "The instrument is correlated with its shock and with no other."
    elif count and all(shock.is_bare for shock in shocks[:count]):
        names = listing([instrument.shock for instrument in request.instruments])
        yield (
            "Each instrument is correlated with its own shock, perhaps with earlier ones, and with "
            f"no other. The order is {names}."
        )
    elif count:
        yield (
            f"The instruments are correlated with the first {count} shocks and with no other. Only "
            "the restrictions tell those apart."
        )
    if not shocks:
        yield (
            "A shock's standard deviation and its own series are read from the errors of "
            f"{space.description}."
        )
        return
    yield f"Each shock is a combination of the one-step errors of {space.description}."
    if exact:
        yield (
            "The restrictions leave one direction to each, so there is at most one draw for each "
            "draw of the parameters."
        )
    else:
        yield (
            "Before the restrictions are imposed, every direction among those errors is equally "
            "likely. The data cannot revise this prior, so the bands reflect it as well as the "
            "sample."
        )
    if not exact and any(shock.zeros for shock in shocks):
        yield "Zeros are imposed with the importance weights of Arias, Rubio-Ramírez and Waggoner."
    if any(shock.contributions for shock in shocks):
        yield "Restrictions on contributions have the weights of Antolín-Díaz and Rubio-Ramírez."
    endless = any(rule.last == FOREVER for shock in shocks for rule in shock.signs + shock.zeros)
    if endless and (far := long_run_horizon(fit)) < FOREVER:
        yield f"The long run is the response cumulated to horizon {far}."


def _recursive(systems: PosteriorSystems, request: Request) -> StructuralModel:
    fit = systems.fit
    order = cholesky_order(fit, request.order)
    # A straight line is tied to the trend, and has no shock.
    lines = [at for at, some in fit.identities.members(len(fit.scale)).items() if not len(some)]
    order = order[~np.isin(order, lines)]
    names = [fit.panel.labels[column] for column in order]
    versions = np.ones(systems.count, int)
    return StructuralModel(
        fit=fit,
        scheme=Recursive(systems=systems, names=names, anchors=order, versions=versions),
        method=request.method,
        assumptions=(
            "A series' shock cannot move earlier series within the period. The order is "
            f"{listing(names)}, and another order gives other results."
        ),
        effective_draws=systems.count,
        notices=tuple(fit.order_notices),
    )
