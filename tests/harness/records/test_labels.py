from pathlib import Path

from pvar.harness.records.labels import data_names, file_suffixes, set_labels
from pvar.harness.records.results import Result


def job(number, command, estimator="bvar", lags=2, path="in/a.csv", start=None):
    settings = {"estimator": {"lags": lags}, "data": {"path": [path], "start": start}}
    names = {"study": "fit", "estimator": estimator, "prior": None, "data": "file"}
    return Result(
        folder=Path(str(number)),
        key=str(number),
        settings=settings,
        started=number,
        command=[command],
        data_hash=f"{path}{start}",
        **names,
    )


def test_a_model_keeps_its_label_when_others_join():
    first = [job(0, "a"), job(1, "a", "ar", 1), job(2, "a", "ar", 2)]
    set_labels(first)
    assert [each.label for each in first] == ["bvar", "ar lags=1", "ar lags=2"]
    set_labels(everyone := [job(3, "b", lags=4), *first])
    assert [each.label for each in everyone] == ["bvar lags=4", "bvar", "ar lags=1", "ar lags=2"]


def test_files_are_named_for_their_model_and_data():
    jobs = [job(0, "a"), job(1, "b", start="2001"), job(2, "c", path="up/a.csv")]
    jobs += [job(3, "d", "ar", path="Türkiye.xlsx"), job(4, "e", "ols")]
    set_labels(jobs)
    assert list(data_names(jobs).values()) == ["a", "a start=2001", "a path=up/a.csv", "Türkiye"]
    expected = ["_bvar_a", "_bvar_a_start_2001", "_bvar_a_path_up_a.csv", "_ar_Turkiye", ""]
    assert file_suffixes(jobs) == expected
