"""How large a job is, for a study to check against the limits before any work starts."""

from dataclasses import dataclass

from pvar.common import limits

# A large system's paths share about this many parameter draws.
FEWEST_DRAWS = 100


@dataclass(frozen=True)
class Size:
    """The panel's series, the lags and draws of the estimator or saved fit, and the threads."""

    series: int
    lags: int
    draws: int
    workers: int

    def require_paths(self, horizon: int, paths: int | None, sets: int = 1) -> None:
        """Refuse `sets` of forecasts that would not fit in memory. None means a path per draw."""
        # One more set leaves room for the fit, and for the libraries that are yet to be loaded.
        draws, sets = min(self.draws, FEWEST_DRAWS), sets + 1
        limits.require_forecast_room(
            self.series, horizon, paths or self.draws, draws, self.workers, sets=sets
        )

    def require_responses(self, shocks: int, horizon: int, draws: int | None) -> None:
        draws = min(draws or FEWEST_DRAWS, self.draws)
        limits.require_response_room(self.series, shocks, horizon, draws)

    def require_spillovers(self, horizons: int) -> None:
        limits.require_spillover_room(self.series, self.lags, horizons, self.workers)
