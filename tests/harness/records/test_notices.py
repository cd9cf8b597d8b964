import json
from pathlib import Path

import pandas as pd
import pytest

from pvar.common.errors import UNCODED, code_of
from pvar.harness.records.results import survey

HARNESS = Path(__file__).parents[1]


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_tasks_notice_keeps_its_code_up_to_the_report(bench, workers):
    assert bench.run("trouble=warn", f"workers={workers}") == 0
    assert [code_of(notice) for notice in bench.finished()[0].notices] == ["uneasy"]
    assert list(pd.read_csv("out/tables/notices.csv")["code"]) == ["uneasy"]
    assert 'data-code="uneasy">The toy is uneasy.' in Path("out/report.html").read_text("utf-8")


def test_a_failed_job_records_the_code_of_its_error(bench):
    assert bench.run("-m", "trouble=refuse,raise") == 1
    assert [job.error_code for job in survey(bench.out).pending] == ["unkind", "ZeroDivisionError"]


def test_a_folder_of_format_3_opens():
    (job,) = survey(HARNESS / "records" / "format_3").finished
    assert [(code_of(each), each) for each in job.notices] == [("uneasy", "The toy is uneasy.")]
    assert (code_of(job["remark"]), job["remark"]) == ("kept", "Kept with its code.")
    assert (job.command, job.tasks) == (["experiment=toy"], [["scaled-0.npz"]])
    assert job.listings == {"../data": ["../data/a.csv"]}


def test_a_notice_from_before_format_3_has_no_code(bench):
    bench.run("trouble=warn")
    path = bench.finished()[0].folder / "job.json"
    record = json.loads(path.read_text()) | {"format": 2, "notices": ["Old."]}
    path.write_text(json.dumps(record))
    assert [(code_of(each), each) for each in bench.finished()[0].notices] == [(UNCODED, "Old.")]
