import dataclasses
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import pvar
from pvar.common import atomic
from pvar.harness.records.identity import fingerprint, seed_for
from pvar.harness.records.results import survey
from pvar.harness.storage import codec

MONTHS = pd.period_range("2001-02", periods=2, freq="M", name="date")
PAIRS = pd.MultiIndex.from_tuples([("NA", "cpi"), ("US", "ip")], names=["country", "variable"])
# pandas 2 and 3 differ in their default mark for missing text and unit of time, so both are stated.
MIXED = pd.DataFrame(
    {
        "text": ["=a", np.nan],
        "flag": [True, False],
        "small": np.array([1.5, np.nan], "float32"),
        "period": MONTHS,
        "day": pd.to_datetime(["2020-01-01", None]).as_unit("us"),
        "kind": pd.Categorical(["b", "a"], ["b", "a"], ordered=True),
        "maybe": pd.array([1, None], "Int64"),
        "anything": [1, "two"],
    },
    PAIRS,
)


@pytest.mark.parametrize(
    "frame",
    [
        MIXED,
        # Only the labels in use are stored.
        MIXED.iloc[:0].set_axis(PAIRS[:0].remove_unused_levels()),
        pd.DataFrame({"text": ["a", None], "day": MIXED["day"].array.as_unit("ns")}),
        MIXED.set_index(["period", "kind"]),
        pd.DataFrame(np.eye(2), MONTHS, PAIRS),
        pd.DataFrame([[1, 2], [3, 4]], ["same", "same"], ["twin", "twin"]),
        pd.DataFrame(),
    ],
)
def test_tables_come_back_as_they_were(frame):
    pd.testing.assert_frame_equal(codec.loads(codec.dumps(frame)), frame)


def test_nested_values_come_back_as_they_were():
    plain = {("US", 1): [None, True, "é", float("inf"), MONTHS[0]], "pair": (np.int64(1), 2.5)}
    labelled = xr.DataArray(np.eye(2), {"series": ["a", "b"], "date": MONTHS}, name="x")
    value = [plain, labelled, labelled.to_dataset(), MIXED["period"], np.arange(3, dtype="int8")]
    back = codec.loads(codec.dumps(value))
    assert back[0] == plain
    xr.testing.assert_identical(back[1], value[1])
    xr.testing.assert_identical(back[2], value[2])
    pd.testing.assert_series_equal(back[3], value[3])
    assert_array_equal(back[4], value[4], strict=True)


def test_objects_that_would_need_pickle_are_refused():
    with pytest.raises(TypeError, match="Cannot store a set"):
        codec.dumps({"x": np.array([{1}])})


def test_a_folder_of_format_1_opens():
    (result,) = survey(Path(__file__).parent / "format_1").finished
    assert (result.study, result.metrics, result.settings["factor"]) == ("toy", {"total": 1.5}, 2)
    pd.testing.assert_frame_equal(result["table"], MIXED)
    assert result["labelled"].sel(series="b") == 2


def test_a_newer_format_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(codec, "FORMAT", 3)
        newer = codec.dumps(1)
    with pytest.raises(pvar.InputError, match=r"format version 3.*Upgrade pvar"):
        codec.loads(newer)


def test_an_interrupted_write_keeps_the_old_file(tmp_path):
    atomic.write(tmp_path / "kept", "old")
    with pytest.raises(KeyboardInterrupt), atomic.replacing(tmp_path / "kept") as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_fingerprints_follow_content(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (weights := tmp_path / "weights.csv").write_text("a")
    model = pvar.estimator("gvar", weights="~/weights.csv")
    before = fingerprint(model)
    assert fingerprint(dataclasses.replace(model)) == before
    assert fingerprint(MIXED.copy()) == fingerprint(MIXED)
    weights.write_text("b")
    values = [model, dataclasses.replace(model, prior="lasso"), MIXED, MIXED.assign(flag=True)]
    values += [np.zeros(4), np.zeros((2, 2)), MONTHS[0], MONTHS[1], 1, "1", True]
    assert len({before, *map(fingerprint, values)}) == len(values) + 1


def test_seeds_depend_on_every_part_and_never_change():
    assert len({seed_for(1, 23), seed_for(12, 3), seed_for(23, 1)}) == 3
    assert seed_for(0, "replication", 7) == 1758556441
