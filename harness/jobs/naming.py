"""Give a job its key, its folder and a name that people can read."""

import os
from pathlib import Path
from typing import Any

from pvar.common.jsonable import attributes, qualified_name
from pvar.harness.jobs.job import Inputs
from pvar.harness.jobs.study import Study
from pvar.harness.parallel.session import Session
from pvar.harness.records import describe, provenance
from pvar.harness.records.identity import code_version, fingerprint
from pvar.harness.records.plan import PLACEMENT
from pvar.harness.records.results import Result
from pvar.harness.records.targets import locate
from pvar.harness.storage.files import file_hash
from pvar.harness.storage.inputs import named_places
from pvar.harness.text import escape

MOST_NAMED = 5


def new_result(study: Study, inputs: Inputs, session: Session, swept: tuple[str, ...]) -> Result:
    """The record of a job that has not run yet. `swept` are the keys that its sweep varies."""
    out, workers = session.out, session.workers
    given = {key: value for key, value in attributes(study).items() if key not in PLACEMENT}
    if study.timed:
        given["workers"] = workers
    names: dict[str, Any] = {
        "estimator": describe.option_name("estimator", study.estimator) or "",
        "prior": describe.option_name("prior", getattr(study.estimator, "prior", None)),
        "data": describe.option_name("data", study.data) or "",
    }
    if not study.uses_estimator:
        given["estimator"] = None
        names |= {"estimator": "", "prior": None}
    changed = describe.flat(describe.changed(study))
    if (saved := inputs.saved) is not None:
        given |= {"data": None, "estimator": saved.settings}
        prior = saved.settings.get("prior")
        prior = prior.get("name") if isinstance(prior, dict) else prior
        names = {"estimator": saved.estimator, "prior": prior, "data": "saved"}
        changed = {key: value for key, value in changed.items() if "." not in key}
    work = {key: value for key, value in given.items() if key not in study.report_settings}
    # The panel's hash tells what the data's folders and patterns hold.
    source, folders = work.pop("data"), not study.reads_panel
    read = [fingerprint(source, folders=folders), inputs.panel, inputs.saved_path]
    key = fingerprint([code_version(), type(study), work, read])
    places = named_places(describe.recorded([work, inputs.saved_path]))
    # Other settings of data, such as `series`, hold patterns that are not of files.
    places += named_places(describe.recorded([getattr(source, "path", None)]))
    places += named_places(describe.recorded(source), folders=folders)
    settings = {"_target_": qualified_name(type(study)), **describe.recorded(given)}
    stem = escape.file_name("-".join(filter(None, [study.name, names["estimator"]])))
    result = Result(
        folder=out / "jobs" / f"{stem}-{key[:12]}",
        key=key,
        study=study.name,
        settings=settings,
        report_settings=list(study.report_settings),
        data_hash=None if inputs.panel is None else inputs.panel.digest(),
        sample={} if inputs.panel is None else _sample(inputs.panel),
        inputs={_relative(path, out): file_hash(path) for _, paths in places for path in paths},
        listings={
            _relative(place, out): [_relative(path, out) for path in paths]
            for place, paths in places
            if paths != [place]
        },
        versions=provenance.versions(),
        threads=workers,
        tracked=study.track,
        command=list(session.command),
        working_folder=_relative(Path.cwd(), out),
        **names,
    )
    result.name = _readable_name(result, changed, swept)
    return result


def _sample(panel: Any) -> dict[str, Any]:
    """Under the names that MLflow shows for a data set."""
    periods, series = panel.frame.shape
    first, last = (str(date) for date in panel.frame.index[[0, -1]])
    return {
        "num_rows": periods,
        "series": series,
        "countries": len(panel.countries),
        "first": first,
        "last": last,
    }


def _relative(path: Path, out: Path) -> str:
    """A name that still holds after the whole project has moved."""
    path, out = path.parent.resolve() / path.name, out.resolve()
    return Path(os.path.relpath(path, out) if path.drive == out.drive else path).as_posix()


def _readable_name(result: Result, changed: dict[str, Any], swept: tuple[str, ...]) -> str:
    """The choices and the changed settings. Swept ones lead, as MLflow cuts names short.

    Each part keeps the order of the fields, whatever was typed and whichever are at their default.
    """
    values = describe.flat(result.settings)
    named = [key for key in changed if key not in (*result.report_settings, *swept)][:MOST_NAMED]
    words = {"experiment": result.study, "estimator": result.estimator}
    words |= {"prior": result.prior or "", "data": result.data}
    # Swept files may differ only in their folders.
    words |= {
        key: describe.brief(key, values[key], int(key in swept))
        for key in values
        if key in (*named, *swept)
    }
    leading = [word for key, word in words.items() if word and key in swept]
    rest = " ".join(word for key, word in words.items() if word and key not in swept)
    return (f"{' '.join(leading)} ({rest})" if leading else rest)[:200]


def refused_result(config: dict[str, Any], out: Path, swept: tuple[str, ...]) -> Result:
    """The record of a job whose settings could not be built."""
    settings = {key: value for key, value in config.items() if key not in PLACEMENT}
    key, study = fingerprint(settings), locate(config["_target_"]).name
    result = Result(
        folder=out / "jobs" / f"{escape.file_name(study)}-refused-{key[:12]}",
        key=key,
        study=study,
        estimator=describe.option_name("estimator", config.get("estimator")) or "",
        prior=describe.option_name("prior", config.get("prior")),
        data=describe.option_name("data", config.get("data")) or "",
        settings=settings,
    )
    result.name = _readable_name(result, {}, swept)
    return result
