"""The filters behind each series' long memory.

`changes` is (period, series), and NaN where unknown. `typical` is (series,), the usual size of a
surprise at the start. For the settings, see `system.memory.MemoryTerms`.
"""

import numpy as np

from pvar.estimators.kernels.compile import lean


@lean
def running_means(
    changes: np.ndarray,
    typical: np.ndarray,
    period: int,
    settings: tuple[float, float, float],
    room: np.ndarray,
    states: np.ndarray,
) -> None:
    """Fill `states` with the exponentially weighted mean of the changes `period` apart, so far."""
    (decay, ordinary, recent), means, seen = settings, room[0], room[1]
    for series in range(len(typical)):
        size = typical[series]
        for now in range(len(changes)):
            season, change = now % period, changes[now, series]
            if now < period:
                means[season] = seen[season] = 0
            if not np.isnan(change):
                surprise = change - means[season]
                seen[season] += 1
                if seen[season] > 1:  # The first change is no surprise: there is no mean yet.
                    surprise = min(max(surprise, -ordinary * size), ordinary * size)
                    size += recent * (abs(surprise) - size)
                means[season] += surprise * max(1 - decay, 1 / seen[season])
            states[now, series] = means[season]


@lean
def last_shocks(
    changes: np.ndarray,
    typical: np.ndarray,
    period: int,
    settings: tuple[float, float, float],
    room: np.ndarray,
    states: np.ndarray,
) -> None:
    """Fill `states` with Kalman estimates of e in Δxₜ = eₜ − eₜ₋ₛ + noise, a year-on-year rate.

    The noise gives the steady gain `decay`. An extreme e has a variance to match, so all of it is
    expected to drop out. Its exact size is in doubt, so the year after tells little of the next e.
    """
    (decay, ordinary, recent), shocks, doubt = settings, room[0], room[1]
    noise = (1 - decay) ** 2 / decay
    for series in range(len(typical)):
        size = typical[series]
        for now in range(len(changes)):
            season, change = now % period, changes[now, series]
            last, last_doubt = (shocks[season], doubt[season]) if now >= period else (0.0, 1.0)
            shocks[season], doubt[season] = 0, 1
            if not (np.isnan(change) or (now > period and np.isnan(changes[now - period, series]))):
                surprise = change + last
                variance = max((surprise / size / ordinary) ** 2, 1)
                other = last_doubt + noise + max((last / size) ** 2 - ordinary**2, 0)
                gain = variance / (variance + other)
                shocks[season], doubt[season] = gain * surprise, min((1 - gain) * variance, 1)
                size += recent * (min(abs(surprise), ordinary * size) - size)
            states[now, series] = shocks[season]
