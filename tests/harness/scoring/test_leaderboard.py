import numpy as np
import pytest
import xarray as xr
from scipy import signal, stats

from pvar.harness.scoring.leaderboard import combined, standing
from pvar.harness.scoring.pit import histogram_band


def losses(*models, variables=None):
    values = np.array(models, float)
    axes = dict(
        zip(("model", "origin", "horizon", "series"), map(np.arange, values.shape), strict=True)
    )
    axes |= {"model": list("abc"[: len(models)]), "horizon": 1 + axes["horizon"]}
    return xr.DataArray(values, axes).assign_coords(
        variable=("series", variables or ["x"] * values.shape[-1])
    )


def test_skill_is_geometric_over_cells_and_data_sets_and_a_missing_model_ties():
    base = np.ones((4, 1, 3))
    base[0, 0, 0] = np.nan
    first = standing(losses(base, base * [0.5, 0.5, 8], base, variables=list("xxy")), "a")
    second = standing(losses(base, base / 32), "a")
    table = combined([first, second], ["a", "b", "c"])
    np.testing.assert_allclose(table["skill"], [0, 1 - np.sqrt(2 / 32), 0], atol=1e-12)
    np.testing.assert_allclose(table["win_rate"], [0.5, 0.75, 0.5])
    assert combined([second], ["b"]).loc["b", "win_rate_low"] < 0.85


@pytest.mark.slow
@pytest.mark.parametrize("origins", [8, 60])
def test_the_intervals_hold_the_truth_though_countries_and_origins_are_dependent(origins):
    rng, runs, held = np.random.default_rng(0), 200, []
    for _ in range(runs):
        shocks = rng.normal(size=(2, origins + 1, 1, 6)) + rng.normal(size=(2, origins + 1, 1, 1))
        one, other = np.exp(0.2 * (shocks[:, 1:] + 0.5 * shocks[:, :-1]))
        row = combined([standing(losses(one, 0.8 * other), "a")], ["b"]).loc["b"]
        rate = stats.norm.cdf(-np.log(0.8) / (0.2 * np.sqrt(2 * 2 * 1.25)))
        held.append(
            [
                row["skill_low"] < 0.2 < row["skill_high"],
                row["win_rate_low"] < rate < row["win_rate_high"],
            ]
        )
    shares = np.mean(held, axis=0)
    assert (shares > 0.9 - 3 * np.sqrt(0.09 / runs)).all() and (shares < 0.995).all()


@pytest.mark.parametrize(("common", "overlap"), [(0, 0), (0.6, 0), (0.4, 5)])
def test_a_calibrated_histogram_stays_in_its_band_nine_times_in_ten(common, overlap):
    rng, runs, inside = np.random.default_rng(0), 150, []
    for _ in range(runs):
        shocks = rng.normal(size=(80 + overlap, 21))
        shocks = np.sqrt(common) * shocks[:, :1] + np.sqrt(1 - common) * shocks[:, 1:]
        errors = signal.convolve(shocks, np.ones((overlap + 1, 1)), "valid") / np.sqrt(overlap + 1)
        pit = stats.norm.cdf(errors)
        heights = np.histogram(pit, np.linspace(0, 1, 11), density=True)[0]
        low, high = histogram_band(pit, 10, overlap)
        inside.append(np.mean((low <= heights + 1e-9) & (heights <= high + 1e-9)))
    # Counts are whole numbers, so a band holds a little more than it must.
    error = 3 * np.std(inside) / runs**0.5
    assert 0.9 - error < np.mean(inside) < 0.93 + error
