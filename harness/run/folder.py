"""The report of an output folder: each study's sections, then what was run."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from pvar.common.errors import InputError, Notice, code_of, listing, unknown
from pvar.harness.config.settings import convert
from pvar.harness.jobs.study import Study
from pvar.harness.parallel.pools import available_cores
from pvar.harness.records import describe, freshness, provenance
from pvar.harness.records.labels import set_labels
from pvar.harness.records.results import Result, Survey, survey
from pvar.harness.records.targets import locate
from pvar.harness.report.page import Page
from pvar.harness.report.tables import csv_text
from pvar.harness.storage import files
from pvar.harness.text import console
from pvar.harness.text.notices import attributed
from pvar.harness.tracking.entry import entry_of
from pvar.harness.tracking.tracker import LocalTracker


def load_libraries() -> None:
    """Load all that a report needs, ahead of its time."""
    import openpyxl  # noqa: F401

    from pvar.harness.report import figures

    figures.rehearse()
    Page().html()


def write_report(
    out: Path, changes: Mapping[str, Any] | None = None, workers: int | None = None
) -> Page:
    """Write report.html, tables and figures from the jobs that have finished.

    Args:
        changes: new values for settings that only shape the report.
    """
    if not any((out / "jobs").glob("*/job.json")):
        raise InputError(
            f"{console.short(out)} holds no results. Name the folder that a run had as its out."
        )
    with files.lock(out, "report"):
        jobs = survey(out)
        _apply(changes or {}, jobs.finished)
        measured = [result for result in jobs.finished if changes and _measure_anew(result)]
        freshness.mark_outdated(jobs.finished)
        page = render(jobs, f"pvar: {out.name}", workers)
        path = page.write(out)
    for text in dict.fromkeys(page.warnings):
        console.status(f"Notice: {text}")
    console.say(f"Report: {console.short(path)}")
    for result in measured:
        if result.tracked:
            LocalTracker().log(entry_of(result, _study_of(result).headline), {})
    return page


def _measure_anew(result: Result) -> bool:
    """Add the metrics that its report settings ask for, and say whether any is new."""
    before = set(result.metrics)
    if result.report_settings:
        result.metrics |= _study_of(result).measure(result)
    return set(result.metrics) != before


def render(jobs: Survey, title: str, workers: int | None = None) -> Page:
    from pvar.harness.report import figures

    page = Page(title)
    page.failed = [result for result in jobs.pending if result.status == "failed"]
    for text in _caveats(jobs):
        page.warn(text)
    # A data set's credit is no warning, and is not to be folded away among them.
    credits = [(job.key, t) for job in jobs.finished for t in job.notices if code_of(t) == "credit"]
    page.stated.update(credits)
    by_study: dict[str, list[Result]] = {}
    # A study of studies introduces the page.
    for result in sorted(jobs.finished, key=lambda result: not result.children):
        by_study.setdefault(result.settings["_target_"], []).append(result)
    for results in by_study.values():
        set_labels(results)
        try:
            study = _study_of(results[0])
        except InputError as error:
            text = f"The results of '{results[0].study}' are left out. {error}"
            page.warn(Notice("study_missing", text))
        else:
            cores = workers or available_cores()
            with figures.style(), page.placed(results), page.printing_aside(cores):
                study.report(results, page)
    if credits:
        page.section("Sources of the data")
    for credit in dict.fromkeys(text for _, text in credits):
        page.text(credit)
    _add_notices(jobs.finished, page)
    _add_jobs(jobs, page)
    _add_provenance(jobs.finished, page)
    return page


def _study_of(result: Result) -> type[Study]:
    study = locate(result.settings["_target_"])
    if not (isinstance(study, type) and issubclass(study, Study)):
        raise InputError(f"{result.settings['_target_']} is not a Study.")
    return study


def _apply(changes: Mapping[str, Any], results: list[Result]) -> None:
    for result in results if changes else ():
        # An older result knows nothing of the report settings that came later.
        with suppress(InputError):
            result.report_settings = list(_study_of(result).report_settings)
    known = sorted({key for result in results for key in result.report_settings})
    for key, value in changes.items():
        if key not in known:
            raise unknown("report setting", key, known or ["(these results have none)"])
        for result in results:
            if key in result.report_settings:
                result.settings[key] = describe.recorded(convert(_study_of(result), key, value))


def _caveats(jobs: Survey) -> list[str]:
    caveats = list(jobs.problems)
    if jobs.pending:
        names = listing([f"{result.name} ({result.status})" for result in jobs.pending], 3)
        text = f"Not in this report: {names}. The same command resumes unfinished jobs."
        caveats.append(Notice("jobs_pending", text))
    if jobs.superseded:
        text = (
            f"{len(jobs.superseded)} earlier result(s) with the same settings but other data or "
            "code are left out. They stay on disk."
        )
        caveats.append(Notice("superseded", text))
    return [*caveats, *freshness.caveats(jobs.finished)]


def _add_notices(results: list[Result], page: Page) -> None:
    raised: dict[str, list[Result]] = {}
    for result in results:
        for text in result.notices:
            if (result.key, text) not in page.stated:
                raised.setdefault(text, []).append(result)
    if raised:
        page.section("Notices")
    for text, sources in raised.items():
        labels = listing([f"{result.study} {result.label}" for result in sources], 3)
        page.note(text if len(sources) == len(results) else attributed(text, labels))


def _add_jobs(jobs: Survey, page: Page) -> None:
    page.section("Jobs")
    rows = [
        {
            "job": result.name,
            "status": status or ("outdated" if result.changed else result.status),
            "seconds": result.seconds,
            "threads": result.threads,
            "code": f"v{result.version} {result.code}",
            "data hash": result.data_hash,
            "error": result.error or None,
        }
        for status, results in (("", jobs.finished + jobs.pending), ("superseded", jobs.superseded))
        for result in results
    ]
    page.table("jobs", pd.DataFrame(rows).dropna(axis="columns", how="all"), digits=1)
    settings = [
        {"job": result.name} | {k: describe.text(v) for k, v in sorted(result.parameters().items())}
        for result in jobs.finished
    ]
    if settings:
        table = pd.DataFrame(settings).set_index("job").rename_axis(columns="setting")
        page.table("settings", table.T if len(table) < 4 else table, fold="All settings")
    notices = [(job.name, code_of(text), text) for job in jobs.finished for text in job.notices]
    if notices:
        table = pd.DataFrame(notices, columns=["job", "code", "notice"])
        page.files["tables/notices.csv"] = csv_text(table)


def _add_provenance(results: list[Result], page: Page) -> None:
    """What it takes to run the jobs again. Earlier releases recorded only the inputs."""
    rows = []
    for result in sorted(results, key=lambda result: result.started):
        rows += [("command", "", provenance.typed(result.command))] * bool(result.command)
        rows += [("input", *pair) for pair in result.inputs.items()]
        rows += [("module", *pair) for pair in result.modules.items()]
        rows += [("version", *pair) for pair in result.versions.items()]
    if rows:
        kinds = ["command", "input", "module", "version"]
        rows = sorted(dict.fromkeys(rows), key=lambda row: kinds.index(row[0]))
        caption = (
            "Inputs and modules have their SHA-256 hashes, and paths start from the output "
            "folder. `pvar verify` on that folder runs a sample of its work again."
        )
        table = pd.DataFrame(rows, columns=["kind", "name", "value"])
        page.table("provenance", table, caption, fold="Commands, inputs and versions")
