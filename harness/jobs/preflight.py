"""What happens before a job's work starts: its inputs are read, and its size is checked."""

from pathlib import Path

from pvar.common.errors import InputError
from pvar.harness.jobs.job import Inputs
from pvar.harness.jobs.size import Size
from pvar.harness.jobs.study import Study
from pvar.harness.text.notices import collecting


def read_inputs(study: Study) -> Inputs:
    notices: list[str] = []
    with collecting(notices.append):
        if (named := getattr(study, "posterior", None)) is not None:
            from pvar.estimators.result import load

            path = Path(named).expanduser().absolute()
            path = path / "posterior.nc" if path.is_dir() else path
            saved = load(path)
            return Inputs(saved.panel, saved, path, (*saved.panel.notices, *notices))
        if not study.reads_panel:
            return Inputs()
        if not callable(getattr(study.data, "load", None)):
            raise InputError("The data source needs a method load(seed) that returns a Panel.")
        panel = study.data.load(study.seed)
    return Inputs(panel, notices=(*panel.notices, *notices))


def check_limits(study: Study, inputs: Inputs, workers: int) -> None:
    if inputs.panel is None:
        return
    saved, series = inputs.saved, inputs.panel.frame.shape[1]
    if saved is None:
        lags, draws = (getattr(study.estimator, name, 1) for name in ("lags", "draws"))
    else:
        lags, draws = saved.lags, saved.settings.get("draws", saved.draws)
    study.check_limits(Size(series, lags, draws, workers))
