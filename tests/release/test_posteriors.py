"""Posteriors that the releases saved open whole, and give the numbers that they gave then."""

import json

import numpy as np
import pytest

import pvar

from .releases import FIRST, SECOND, each

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")

# In a long sample, IRGA's foreign draws pass through a QR decomposition, which identical series
# make singular. Each build of LAPACK then gives other draws from the same law, but for these.
STABLE = {"irga_vamp_tied": ("coefficients", "domestic", "link strength", "sampled variance")}
SAVED_AGAIN = [(FIRST, "irga_robust_tied"), (FIRST, "gvar"), (SECOND, "favar")]
SAVED_AGAIN += [(SECOND, f"irga_robust_{kind}") for kind in ("filtered", "terms", "tied", "large")]


def assert_as_in_the_release(posterior, release, stored, name):
    contents = release.recipes.contents(posterior)
    for key, expected in json.loads((stored / f"{name}.json").read_text()).items():
        # Later versions may add settings and columns.
        found = contents[key]
        kept = {part: found[part] for part in expected} if isinstance(expected, dict) else found
        assert kept == expected, key
    numbers = release.recipes.numbers(posterior)
    with np.load(stored / f"{name}.npz") as archive:
        for key, expected in archive.items():
            if key not in STABLE.get(name, archive):
                assert numbers[key].shape == expected.shape, key
                assert (np.isfinite(numbers[key]) == np.isfinite(expected)).all(), key
                continue
            # Draws are in single precision, and processors round their products differently.
            tolerance = 2e-4 * np.nanmax(np.abs(expected))
            np.testing.assert_allclose(numbers[key], expected, 0, tolerance, err_msg=key)


@pytest.mark.parametrize(("release", "name"), each(lambda r: r.recipes.POSTERIORS), ids=str)
def test_a_posterior_gives_the_same_numbers_for_the_same_seed(unpack, release, name):
    stored = unpack(release, "posteriors")
    assert_as_in_the_release(pvar.load(stored / f"{name}.nc"), release, stored, name)


@pytest.mark.parametrize(("release", "name"), SAVED_AGAIN, ids=str)
def test_saving_it_in_the_current_format_loses_nothing(unpack, release, name, tmp_path):
    stored = unpack(release, "posteriors")
    pvar.load(stored / f"{name}.nc").save(tmp_path / "again.nc")
    assert_as_in_the_release(pvar.load(tmp_path / "again.nc"), release, stored, name)
