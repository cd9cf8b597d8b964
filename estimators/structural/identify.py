"""From a request to a structural model."""

import numpy as np

from pvar.common.checks import require_integer
from pvar.common.errors import listing
from pvar.estimators.posterior.common import LARGE_SYSTEM, draw_count
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.responses.identification import cholesky_order
from pvar.estimators.structural.instrument import by_instrument
from pvar.estimators.structural.model import StructuralModel
from pvar.estimators.structural.request import Request
from pvar.estimators.structural.scheme import PosteriorSystems, Recursive
from pvar.estimators.structural.signs import by_signs
from pvar.estimators.structural.space import choose_space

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
    if request.instrument is None:
        signed = by_signs(systems, request.shocks, space, draws)
        return StructuralModel(
            fit=fit,
            scheme=signed.scheme,
            method=request.method,
            assumptions=(
                f"Each shock is a combination of the one-step errors of {space.description}. "
                "Before the signs are imposed, every direction among those errors that meets the "
                "zeros is equally likely. The data cannot revise this prior, so the bands reflect "
                "it as well as the sample."
            ),
            restrictions=signed.table,
            acceptance_rate=signed.acceptance,
            notices=(*fit.order_notices, *signed.notices),
        )
    found = by_instrument(systems, request.instrument, int(request.named[0]), space, draws)
    return StructuralModel(
        fit=fit,
        scheme=found.scheme,
        method=request.method,
        assumptions=(
            "The instrument is correlated with this shock and with no other. The shock's standard "
            f"deviation and its own series are read from the errors of {space.description}."
        ),
        restrictions=found.table,
        first_stage=found.first_stage,
        notices=(*fit.order_notices, *request.notices, *found.notices),
    )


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
        notices=tuple(fit.order_notices),
    )
