"""The decorator through which an estimator's `fit` takes a panel with holes."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

Method = TypeVar("Method", bound=Callable[..., Any])


def with_holes(fit: Method) -> Method:
    """`fit` itself then gets only complete panels, whose `observed` marks the real values."""

    @wraps(fit)
    def fitted(model: Any, panel: Any, seed: int = 0, **options: Any) -> Any:
        panel = getattr(panel, "published", panel)
        if not getattr(panel, "is_incomplete", False):
            return fit(model, panel, seed, **options)
        from pvar.estimators.incomplete.fit import fit_incomplete

        def fit_complete(complete: Any) -> Any:
            return fit(model, complete, seed, **options)

        return fit_incomplete(model, fit_complete, panel, seed, options.get("workers"))

    return cast(Method, fitted)
