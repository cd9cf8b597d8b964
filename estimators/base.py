"""The interface that every estimator has."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar

from pvar.common.checks import require_flag, require_integer
from pvar.common.errors import InputError
from pvar.common.jsonable import by_name, jsonable
from pvar.estimators import unused
from pvar.estimators.forecaster import refuse_incomplete

if TYPE_CHECKING:
    from pvar.dgp.panel import Panel
    from pvar.estimators.result import Posterior

Progress = Callable[[int, int], None]
MOST_LAGS = 100
MOST_SWEEPS = 10_000_000


@dataclass(frozen=True, kw_only=True)
class Estimator:
    """A method with its settings. A subclass sets `name` and implements `fit`.

    A fit that ignores `country_order`, `seasonal`, `trend`, `dummies` or `exogenous` is refused
    where that setting is on.

    Attributes:
        lags: p, the number of lags of every series.
        burn: sweeps of the sampler that are thrown away.
        draws: sweeps that are kept, and the number of forecast paths.
        country_order: countries to put first in the triangular form; the others follow as in the
            panel. Results always stand in the panel's order.
        seasonal: a constant for each month, quarter or weekday, in every equation.
        trend: a linear trend in every equation.
        dummies: dates, and ranges such as "2020-03..2020-06", that the likelihood leaves out.
        exogenous: series that drive all others, and follow only their own past.
    """

    name: ClassVar[str] = "custom"
    # Whether it uses pvar's compiled kernels, which a study then prepares before it times a fit.
    compiled: ClassVar[bool] = False
    # Whether it can take a panel with gaps, late starts or slower series.
    takes_incomplete: ClassVar[bool] = False
    lags: int = 2
    burn: int = 500
    draws: int = 1000
    country_order: list[str] | None = None
    seasonal: bool = False
    trend: bool = False
    dummies: list[str] | None = None
    exogenous: list[str] | None = None

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if unused.is_outside(cls.fit) and not hasattr(cls.fit, "is_guarded"):
            cls.fit = _guarded(cls.fit)  # type: ignore[method-assign]

    if not TYPE_CHECKING:  # A type checker would take this to allow any attribute.

        def __getattribute__(self, name: str) -> Any:
            value = object.__getattribute__(self, name)
            if name in unused.OPTIONAL:
                unused.note_reading(name, value)
            return value

    def __post_init__(self) -> None:
        require_integer("lags", self.lags, 1, MOST_LAGS)
        require_integer("burn", self.burn, 0, MOST_SWEEPS)
        require_integer("draws", self.draws, 1, MOST_SWEEPS)
        require_flag("seasonal", self.seasonal)
        require_flag("trend", self.trend)
        self._keep_as_names("country_order")
        self._keep_as_names("exogenous")
        if self.dummies is not None:
            object.__setattr__(self, "dummies", _as_dates(self.dummies))

    def fit(
        self,
        panel: "Panel",
        seed: int = 0,
        *,
        workers: int | None = None,
        progress: Progress | None = None,
    ) -> "Posterior":
        """Estimate the model.

        Args:
            workers: threads, by default one per core. The numbers do not depend on it.
            progress: called with the equations done and their total. Without it, a fit that
                takes more than three seconds shows its progress on stderr.
        """
        raise NotImplementedError(f"{type(self).__name__} must implement fit().")

    def settings(self) -> dict[str, Any]:
        """The settings as plain values that JSON can hold."""
        # To record a setting is not to use it, so this goes past `__getattribute__`.
        values = {field.name: object.__getattribute__(self, field.name) for field in fields(self)}
        return jsonable(values, heading=by_name)

    def _keep_as_names(self, setting: str) -> None:
        """Store a name, or any sequence of names, as a list of strings."""
        value = getattr(self, setting)
        if value is None:
            return
        try:
            names = [value] if isinstance(value, str) else list(value)
        except TypeError:
            raise InputError(f"{setting}={value!r} is not allowed. Give a list of names.") from None
        labels = [".".join(name) if isinstance(name, tuple) else str(name) for name in names]
        object.__setattr__(self, setting, labels)


def _guarded(fit: Callable[..., "Posterior"]) -> Callable[..., "Posterior"]:
    """A user's `fit`, which then refuses the panels and settings that it cannot honour."""

    @functools.wraps(fit)
    def guarded(self: Estimator, /, *arguments: Any, **options: Any) -> "Posterior":
        for argument in (*arguments, *options.values()):
            refuse_incomplete(self, argument)
        with unused.refusing_unused(self):
            return fit(self, *arguments, **options)

    guarded.is_guarded = True  # type: ignore[attr-defined]
    return guarded


def _as_dates(dates: Any) -> list[str]:
    """A date, or any sequence of dates and (first, last) pairs, as a list of strings."""

    def several(value: Any) -> bool:
        return hasattr(value, "__iter__") and not isinstance(value, str)

    def text(date: Any) -> str:
        if several(date):
            return "..".join(map(text, date))
        return str(date).removesuffix(" 00:00:00")

    return [text(date) for date in (dates if several(dates) else [dates])]
