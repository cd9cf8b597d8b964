"""The real models are tried only where the extra and a local copy are at hand."""

import sys

import numpy as np
import pandas as pd
import pytest

import pvar


def local_copy(name):
    pytest.importorskip("chronos")
    from huggingface_hub import try_to_load_from_cache

    weights = try_to_load_from_cache(name, "model.safetensors")
    if not isinstance(weights, str):
        pytest.skip(f"{name} is not in the local cache")
    return weights.removesuffix("model.safetensors")


@pytest.fixture(scope="module")
def waves():
    """Three seasonal series in unlike units, the countries interleaved, and their next year."""
    months = np.arange(132)[:, None]
    size, level = np.array([1, 1e-3, 50]), np.array([1e9, 0, -400])
    clean = np.sin(2 * np.pi * months / 12 + [0, 2, 4])
    values = level + size * (clean + 0.1 * np.random.default_rng(0).normal(size=clean.shape))
    dates = pd.period_range("2000-01", periods=120, freq="M")
    panel = pvar.Panel(pd.DataFrame(values[:120], dates, ["USA.x", "DEU.x", "USA.y"]))
    return panel, level + size * clean[120:], size


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "group"),
    [("chronos-bolt-small", "series"), ("chronos-2", "series"), ("chronos-2", "country")],
)
def test_it_continues_each_series_in_its_own_place_and_units(waves, name, group):
    panel, future, size = waves
    model = pvar.estimator("chronos", model=local_copy(f"amazon/{name}"), group=group)
    low, median, high = model.predict(panel, 12, 100, 0).at([0.1, 0.5, 0.9])
    # The noise has a deviation of 0.1, and a flat forecast would miss by 0.64.
    assert (np.abs(median - future).mean(axis=0) / size < 0.2).all()
    np.testing.assert_allclose((high - low).mean(axis=0) / size, 2.56 * 0.1, rtol=0.7)


@pytest.mark.slow
def test_a_univariate_model_refuses_groups(waves):
    model = pvar.estimator("chronos", model=local_copy("amazon/chronos-bolt-small"), group="panel")
    with pytest.raises(pvar.InputError, match="one series at a time"):
        model.predict(waves[0], 1, 100, 0)


def test_without_the_extra_the_error_gives_the_install_line(monkeypatch):
    monkeypatch.setitem(sys.modules, "chronos", None)
    with pytest.raises(pvar.InputError, match=r"pip install .*\[chronos\]"):
        pvar.estimator("chronos").prepare()


def test_a_wrong_path_is_not_taken_for_a_name(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "chronos", None)
    for path in (tmp_path, tmp_path / "absent", "./absent", "absent"):
        with pytest.raises(pvar.InputError, match="neither a folder"):
            pvar.estimator("chronos", model=str(path)).prepare()
