"""The memory's filters against their twins, which take all series at once."""

import numpy as np

from pvar.estimators.system.memory import MemoryTerms


def typical(changes):
    sizes = np.abs(changes - np.nanmedian(changes, axis=0))
    kept = [np.sort(each[~np.isnan(each)]) for each in sizes.T]
    return np.array([each[: int(np.ceil(0.9 * len(each)))].mean() for each in kept])


def running_means(changes, period, decay, ordinary, recent):
    means, seen = np.zeros((2, period, changes.shape[1]))
    size, states = typical(changes), np.empty(changes.shape)
    for now, change in enumerate(changes):
        season, known = now % period, ~np.isnan(change)
        surprise = np.where(known, change - means[season], 0)
        seen[season] += known
        limit = np.where(seen[season] > 1, ordinary * size, np.inf)
        surprise = np.clip(surprise, -limit, limit)
        means[season] += surprise * np.maximum(1 - decay, 1 / np.maximum(seen[season], 1))
        size = size + recent * (seen[season] > 1) * known * (np.abs(surprise) - size)
        states[now] = means[season]
    return states


def last_shocks(changes, period, decay, ordinary, recent):
    shocks, doubt = np.zeros((period, changes.shape[1])), np.ones((period, changes.shape[1]))
    size, states = typical(changes), np.empty(changes.shape)
    noise, after_gap = (1 - decay) ** 2 / decay, np.zeros(shocks.shape, bool)
    for now, change in enumerate(changes):
        season, known = now % period, ~np.isnan(change)
        usable = known & ~after_gap[season]
        surprise = np.where(usable, change + shocks[season], 0)
        excess = np.maximum((np.array([surprise, shocks[season]]) / size) ** 2 - ordinary**2, 0)
        variance, other = 1 + excess[0] / ordinary**2, doubt[season] + noise + excess[1]
        gain = usable * variance / (variance + other)
        shocks[season], doubt[season] = gain * surprise, np.minimum((1 - gain) * variance, 1)
        after_gap[season] = ~known & (now > 0)
        size = size + recent * usable * (np.minimum(np.abs(surprise), ordinary * size) - size)
        states[now] = shocks[season]
    return states


def test_the_memory_of_series_with_gaps_and_outliers():
    rng = np.random.default_rng(0)
    series, known = rng.standard_t(1.5, (61, 6)).cumsum(axis=0), rng.random((61, 6)) > 0.05
    changes = np.diff(np.where(known, series, np.nan), axis=0, prepend=np.nan)
    rows = [(1, 0.9, 0, False), (4, 0.0, 1, False), (4, 0.8, 0, True), (4, 0.8, 1, True)]
    found = MemoryTerms(*map(np.array, zip(*rows, strict=True)), 3.0, 0.05).values(series, known)
    for values, (period, decay, delay, base) in zip(found, rows, strict=True):
        twin = (last_shocks if base else running_means)(changes, period, decay, 3.0, 0.05)
        np.testing.assert_allclose(values[period + delay :][:61], twin, atol=1e-9)
