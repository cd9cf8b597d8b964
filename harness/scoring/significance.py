"""Whether differences in forecast accuracy could be chance: of two models, and among many."""

import numpy as np
from scipy import stats

# With fewer, a variance that is small by luck gives stars to a model that wins half the time.
FEWEST_DEGREES = 3
CONFIDENCE = 0.9
RESAMPLES = 2000


def overlap_of(origins: np.ndarray, horizon: int) -> int:
    """How many earlier forecasts are still open when one is made. An origin is a row number."""
    stride = np.median(np.diff(origins)) if len(origins) > 1 else 1
    return int((horizon - 1) // stride)


def degrees_of_freedom(origins: int, overlap: int) -> int:
    """B = 0.4 n^(2/3), and fewer where forecasts overlap. A test needs `FEWEST_DEGREES`."""
    return int(min(0.4 * origins ** (2 / 3), origins / (2 * (overlap + 1))))


def diebold_mariano(differences: np.ndarray, overlap: int = 0) -> tuple[float, float]:
    """The statistic and two-sided p-value for a zero mean of loss differences, in time order.

    The HAC variance is the equal-weighted cosine estimate: the mean square of the first B
    low-frequency cosine averages. The statistic is then Student-t with B degrees of freedom, which
    keeps the size right in short, dependent samples. As that variance is noisy, the p-value is
    never below that of a plain t-test, which takes the origins as independent.

    Returns NaN for too few origins, or for differences that never vary.
    """
    count = len(differences)
    freedom = degrees_of_freedom(count, overlap)
    if freedom < FEWEST_DEGREES or np.ptp(differences) == 0:
        return np.nan, np.nan
    with np.errstate(divide="ignore"):
        statistics = differences.mean() / _standard_errors(differences, freedom)
    p_values = 2 * stats.t.sf(np.abs(statistics), [freedom, count - 1])
    return float(statistics[0]), float(p_values.max())


def margin(values: np.ndarray, overlap: int = 0) -> float:
    """Half the width of the `CONFIDENCE` interval for a mean that the test above would give.

    It makes do with one degree of freedom, and is NaN with fewer than two separate origins.
    """
    count = len(values)
    if count < 2 * (overlap + 1):
        return np.nan
    freedom = max(degrees_of_freedom(count, overlap), 1)
    critical = stats.t.ppf((1 + CONFIDENCE) / 2, [freedom, count - 1])
    return float((critical * _standard_errors(values, freedom)).max())


def _standard_errors(values: np.ndarray, freedom: int) -> np.ndarray:
    """Of the mean: from that many cosine averages, and as if the values were independent."""
    count = len(values)
    angles = np.pi * np.outer(np.arange(1, freedom + 1), np.arange(count) + 0.5) / count
    variance = 2 / count * np.mean((np.cos(angles) @ values) ** 2)
    return np.sqrt(np.array([variance, values.var(ddof=1)]) / count)


def confidence_set(losses: np.ndarray, overlap: int = 0) -> np.ndarray:
    """Each model's p-value in the model confidence set, from losses (origin, model).

    The set holds the models whose p-value is at least 1 - `CONFIDENCE`. This is the procedure of
    Hansen, Lunde and Nason, with the range statistic and a stationary bootstrap. That bootstrap is
    too sure of itself in short samples, so a model must also lose a Diebold-Mariano test to one of
    the better models, with Bonferroni's allowance for their number. NaN for too few origins.
    """
    from arch.bootstrap import MCS

    if degrees_of_freedom(len(losses), overlap) < FEWEST_DEGREES:
        return np.full(losses.shape[1], np.nan)
    distinct, copies = np.unique(losses.astype(float), axis=1, return_inverse=True)
    if distinct.shape[1] == 1:
        return np.ones(losses.shape[1])
    block = max(2 * overlap + 1, round(len(losses) ** (1 / 3)))
    procedure = MCS(distinct, 1 - CONFIDENCE, RESAMPLES, block, seed=0)
    procedure.compute()
    p_values = procedure.pvalues["Pvalue"].sort_index().to_numpy(copy=True)
    for model, own in enumerate(distinct.T):
        better = [other for other in distinct.T if other.mean() < own.mean()]
        tests = np.nan_to_num([diebold_mariano(own - other, overlap)[1] for other in better])
        p_values[model] = max(p_values[model], (len(tests) * tests).min(initial=1))
    return p_values[copies.ravel()]
