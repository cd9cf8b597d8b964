"""The record of a job, and the choice of records that a report shows."""

import json
import time
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from pvar.common import atomic
from pvar.common.errors import UNCODED, Notice, code_of
from pvar.harness import VERSION
from pvar.harness.records import describe
from pvar.harness.records.identity import code_version
from pvar.harness.records.plan import PLACEMENT
from pvar.harness.records.targets import modernised, same_choices
from pvar.harness.storage import files

FORMAT = 3


@dataclass(kw_only=True)
class Result:
    """One job: <out>/jobs/<name>/job.json, with the values that it saved in values.npz.

    Attributes:
        format: that of the record as it was read.
        key: a hash of the settings, the data and the code. Equal keys mean equal numbers.
        study, estimator, prior, data: the names of the job's configs.
        settings: nested, with all defaults filled in.
        tracked: whether a command has asked for it to be logged to MLflow.
        sample: the size and dates of its panel.
        requested: when a command last asked for this job, in seconds since 1970.
        inputs: the hashes of the files that its settings name, by path relative to <out>.
        listings: the files behind each folder or pattern among those, likewise.
        outputs: large files that the job made, by role, relative to <out>.
        checksums: their hashes, by path.
        children: the folders of the jobs that this one ran.
        tasks: the files in <out>/tasks of each `job.map`, in order.
        command: the words after `pvar`; none for a job that was run from Python.
        working_folder: where the command ran, relative to <out>.
        versions: those of Python, the system and the libraries.
        modules: the hashes of the user's own modules, by name.
        report_settings: the keys of `settings` that only shape the report.
        label: what sets this job apart from the others in a report.
        changed: in a report, the inputs that are no longer as the job read them.
    """

    format: int = FORMAT
    folder: Path
    key: str
    name: str = ""
    study: str
    estimator: str
    prior: str | None
    data: str
    settings: dict[str, Any]
    data_hash: str | None = None
    sample: dict[str, Any] = field(default_factory=dict)
    code: str = field(default_factory=code_version)
    version: str = VERSION
    threads: int = 1
    tracked: bool = False
    started: float = field(default_factory=time.time)
    requested: float = field(default_factory=time.time)
    status: Literal["unfinished", "finished", "failed"] = "unfinished"
    error: str = ""
    error_code: str = ""
    seconds: float = 0.0
    metrics: dict[str, float] = field(default_factory=dict)
    summary: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    inputs: dict[str, str] = field(default_factory=dict)
    listings: dict[str, list[str]] = field(default_factory=dict)
    outputs: dict[str, str] = field(default_factory=dict)
    checksums: dict[str, str] = field(default_factory=dict)
    children: list[str] = field(default_factory=list)
    tasks: list[list[str]] = field(default_factory=list)
    command: list[str] = field(default_factory=list)
    working_folder: str = ""
    versions: dict[str, str] = field(default_factory=dict)
    modules: dict[str, str] = field(default_factory=dict)
    report_settings: list[str] = field(default_factory=list)
    label: str = ""
    changed: list[str] = field(default_factory=list)

    @property
    def out(self) -> Path:
        return self.folder.parent.parent

    @cached_property
    def values(self) -> dict[str, Any]:
        from pvar.harness.storage import codec

        return codec.loads(self.folder / "values.npz")

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def is_whole(self) -> bool:
        """Whether the job finished and all that it stored is still there."""
        if self.status != "finished":
            return False
        try:
            _ = self.values
        except files.DamagedFile:
            return False
        paths = {self.out / path: checksum for path, checksum in self.checksums.items()}
        return all(path.is_file() and files.file_hash(path) == paths[path] for path in paths)

    def parameters(self) -> dict[str, Any]:
        """The settings under their command-line keys."""
        names = {"experiment": self.study, "estimator": self.estimator, "prior": self.prior}
        return describe.flat(self.settings) | names | {"data": self.data}

    def work_settings(self) -> dict[str, Any]:
        """The settings on which the stored numbers depend."""
        return {k: v for k, v in self.settings.items() if k not in self.report_settings}

    def write(self) -> None:
        record = asdict(self) | {"format": FORMAT}
        del record["folder"], record["label"], record["changed"]
        record["notices"] = [{"code": code_of(text), "text": text} for text in self.notices]
        atomic.write(self.folder / "job.json", json.dumps(record, indent=1))

    @classmethod
    def read(cls, folder: Path) -> "Result":
        path = folder / "job.json"
        try:
            record = json.loads(path.read_bytes())
            files.check_format(record["format"], FORMAT, path)
            # A study's report reads each of its settings, also those that came later.
            settings = modernised(record["settings"], filled=True)
            added = set(PLACEMENT) - set(record["settings"])
            record["settings"] = {k: value for k, value in settings.items() if k not in added}
            # Before format 3, a notice was its text alone.
            record["notices"] = [
                Notice(UNCODED, each) if isinstance(each, str) else Notice(**each)
                for each in record["notices"]
            ]
            return cls(folder=folder, **record)
        except (OSError, json.JSONDecodeError, UnicodeError, KeyError, TypeError) as error:
            raise files.DamagedFile(f"{path} is damaged. Run its command again.") from error


@dataclass
class Survey:
    """The jobs of an output folder, oldest first.

    Attributes:
        finished: of each set of settings, the finished job that was last asked for.
        superseded: finished jobs with the same settings as one of those, but other data or code.
        pending: jobs that failed, were interrupted or still run, and have no later success.
        problems: messages about damaged files.
    """

    finished: list[Result]
    superseded: list[Result] = field(default_factory=list)
    pending: list[Result] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def survey(out: Path) -> Survey:
    results, problems = [], list[str]()
    for path in sorted((out / "jobs").glob("*/job.json")):
        try:
            result = Result.read(path.parent)
        except files.DamagedFile as error:
            problems.append(Notice(error.code, str(error)))
            continue
        if result.status == "finished" and not result.is_whole():
            text = f"Files of '{result.name}' are missing or damaged. Run it again."
            problems.append(Notice("damaged_file", text))
        else:
            results.append(result)
    results.sort(key=lambda result: result.requested)

    finished = [result for result in results if result.status == "finished"]
    shown, latest = _latest_of_each(finished), _latest_of_each(results)
    shown -= _left_behind(finished, shown) | _earlier_rounds(finished)
    return Survey(
        finished=[result for result in finished if result.folder in shown],
        superseded=[result for result in finished if result.folder not in shown],
        pending=[job for job in results if job.folder in latest and job.status != "finished"],
        problems=problems,
    )


def _latest_of_each(results: list[Result]) -> set[Path]:
    """The folders of the results, given oldest first, whose command was not run again later."""
    last = {json.dumps(result.work_settings(), sort_keys=True): result for result in results}
    return {
        old.folder
        for old in last.values()
        if not any(
            new.code != old.code
            and new.requested > old.requested
            and same_choices(old.work_settings(), new.work_settings(), old.format)
            for new in last.values()
        )
    }


def _earlier_rounds(results: list[Result]) -> set[Path]:
    """The jobs, given oldest first, whose fit a later job of their study has as its `previous`."""
    return {
        old.folder
        for place, new in enumerate(results)
        if (previous := new.settings.get("previous"))
        for old in results[:place]
        if old.study == new.study
        and Path(old.outputs.get("posterior", "")).name == Path(str(previous)).name
    }


def _left_behind(results: list[Result], shown: set[Path]) -> set[Path]:
    """The jobs that only a superseded study asked for, whose successor runs other jobs."""
    kept = {name for result in results if result.folder in shown for name in result.children}
    return {
        child.folder
        for parent in results
        if parent.children and parent.folder not in shown
        for child in results
        if child.folder.name in parent.children
        and child.folder.name not in kept
        and child.requested <= parent.started + parent.seconds
    }
