"""The plain rivals, which forecast each series from its own past."""

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import TYPE_CHECKING, ClassVar

from pvar.common.checks import require_flag, require_integer
from pvar.common.errors import InputError
from pvar.common.progress import shown
from pvar.estimators.base import MOST_LAGS, Estimator, Progress
from pvar.estimators.fitting.holes import with_holes

if TYPE_CHECKING:
    from pvar.dgp.panel import Panel
    from pvar.estimators.result import Posterior

FEWEST_RESAMPLED = 5


@dataclass(frozen=True, kw_only=True)
class Plain(Estimator):
    """No links and no parameter uncertainty: `draws` counts paths, and `burn` is unused.

    Attributes:
        resample: draw future shocks from this many of the latest residuals, centred, and at the
            same dates for all series. None draws independent normal shocks.
    """

    # A forecast report sets every model against the best of those that say this.
    plain: ClassVar[bool] = True
    # What explains a slower series; see `incomplete.slow_equations`.
    reach: ClassVar[str] = "own"
    # The function that fits one series, and whether it can take other series as regressors.
    fitter: ClassVar[str]
    takes_incomplete: ClassVar[bool] = True
    takes_exogenous: ClassVar[bool] = False
    resample: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.resample is not None:
            require_integer("resample", self.resample, FEWEST_RESAMPLED)
        if self.exogenous and not self.takes_exogenous:
            raise InputError(
                f"{self.name} has no regressors, so it cannot take exogenous series. Leave "
                "exogenous out, or use the estimator ar."
            )

    @with_holes
    def fit(
        self,
        panel: "Panel",
        seed: int = 0,
        *,
        workers: int | None = None,
        progress: Progress | None = None,
    ) -> "Posterior":
        from pvar.estimators.fitting.by_series import fit_by_series

        with shown(self.name, progress) as advance:
            fitter = resolve_name(self.fitter)
            return fit_by_series(self, fitter, self.resample, panel, seed, advance)


@dataclass(frozen=True, kw_only=True)
class Ar(Plain):
    """An autoregression for each series, by least squares.

    Attributes:
        moving_average: the lag of one moving-average term, such as 12 for monthly year-on-year
            rates. None leaves it out.
    """

    name = "ar"
    fitter = "pvar.estimators.classical.arma.autoregression"
    takes_exogenous = True
    moving_average: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.moving_average is not None:
            require_integer("moving_average", self.moving_average, 1, MOST_LAGS)


@dataclass(frozen=True, kw_only=True)
class RandomWalk(Plain):
    """Each series stays where it is, but for its shocks. `lags` changes no coefficient.

    Attributes:
        drift: add the sample's mean change in every period. `trend` means the same here.
    """

    name = "random_walk"
    reach = "walk"
    fitter = "pvar.estimators.classical.arma.random_walk"
    drift: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require_flag("drift", self.drift)


@dataclass(frozen=True, kw_only=True)
class Ets(Plain):
    """Exponential smoothing with additive errors, trend and seasons (ETS), from statsmodels.

    Each series gets the trend and seasons that its data call for; `trend` and `seasonal` insist.
    """

    name = "ets"
    fitter = "pvar.estimators.classical.smoothing.exponential_smoothing"
