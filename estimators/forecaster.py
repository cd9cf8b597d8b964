"""The interface of a model that only forecasts, and of a forecast given as quantiles."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from pvar.common.errors import InputError, Notice, warn

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike

    from pvar.dgp.panel import Panel


@dataclass(frozen=True, kw_only=True)
class Forecaster:
    """Any model that gives paths or quantiles. A subclass sets `name` and implements `predict`.

    Its fields are its settings. It can take part in `experiment=forecast`.
    """

    name: ClassVar[str] = "custom"
    compiled: ClassVar[bool] = False
    # A forecast report sets every model against the best of those that say this.
    plain: ClassVar[bool] = False
    # Whether it can take a panel with gaps, late starts or slower series.
    takes_incomplete: ClassVar[bool] = False

    def __post_init__(self) -> None:
        """Subclasses check their own settings here."""

    @property
    def univariate(self) -> bool:
        """True if no series' forecast depends on another's. It then gets only the scored ones."""
        return False

    def prepare(self) -> None:
        """Load what `predict` needs. A race calls this before it starts the clock."""

    def predict(
        self, panel: "Panel", horizon: int, paths: int, seed: int
    ) -> "np.ndarray | Quantiles":
        """Forecast the `horizon` periods after `panel.frame`, in its units and column order.

        >>> Mine().predict(pvar.example(), horizon=12, paths=1000, seed=0)

        Returns:
            An array (path, horizon, series) of joint draws, or `Quantiles`. A series at a horizon
            that has no forecast is NaN throughout.
        """
        raise NotImplementedError(f"{type(self).__name__} must implement predict().")


class Quantiles:
    """A forecast given as quantiles of each series at each horizon, with no joint distribution.

    >>> pvar.Quantiles([0.1, 0.5, 0.9], values)  # values is (3, horizon, series)

    The quantile function is taken to be linear in Φ⁻¹(level) between the levels, and to carry on
    so beyond the outer two on each side. A normal distribution is thus exact from any two levels.
    Quantiles that cross are sorted, with a notice.

    Attributes:
        levels: (level,), at least two probabilities between 0 and 1, ascending.
        values: (level, horizon, series).
    """

    def __init__(self, levels: "ArrayLike", values: "ArrayLike") -> None:
        import numpy as np

        given, cuts = np.asarray(levels, float), np.asarray(values, float)
        distinct, order = np.unique(given, return_index=True)
        if given.shape != distinct.shape or len(given) < 2 or not all((given > 0) & (given < 1)):
            raise InputError(
                "Quantiles needs two or more different levels between 0 and 1, such as "
                f"[0.1, 0.5, 0.9], and then the values. The levels are {given.ravel()[:9]}.",
                code="bad_forecast",
            )
        if cuts.ndim != 3 or len(cuts) != len(given):
            raise InputError(
                f"The values of Quantiles have the shape {cuts.shape}. Give (level, horizon, "
                f"series), with {len(given)} levels.",
                code="bad_forecast",
            )
        if not (np.isfinite(cuts).all(axis=0) | np.isnan(cuts).all(axis=0)).all():
            raise InputError(
                "Some quantiles of a forecast are infinite or NaN. Give a number at every level.",
                code="bad_forecast",
            )
        if (np.diff(cuts[order], axis=0) < 0).any():
            warn(Notice("quantiles_crossed", "Some forecast quantiles crossed, and were sorted."))
        self.levels, self.values = distinct, np.sort(cuts, axis=0)

    def __repr__(self) -> str:
        return "<Quantiles: {} levels, {} horizons, {} series>".format(*self.values.shape)

    def at(self, levels: "ArrayLike") -> "np.ndarray":
        """(level, horizon, series): the quantiles at other levels, as in `at([0.05, 0.95])`."""
        import numpy as np
        from scipy.special import ndtri

        known, wanted = ndtri(self.levels), ndtri(np.atleast_1d(levels))
        below = np.clip(np.searchsorted(known, wanted) - 1, 0, len(known) - 2)
        share = (wanted - known[below]) / np.diff(known)[below]
        return self.values[below] + share[:, None, None] * np.diff(self.values, axis=0)[below]


def refuse_incomplete(model: Any, panel: Any) -> None:
    """Refuse a panel with holes, unless the model's class says that it can take one."""
    if getattr(panel, "is_incomplete", False) and not getattr(model, "takes_incomplete", False):
        raise InputError(
            f"{model.name} needs a panel without holes, and this one has gaps, late starts or "
            "slower series. Read the data without incomplete=keep, or set `takes_incomplete = "
            f"True` in the class {type(model).__name__} if it handles them.",
            code="incomplete_panel",
        )
