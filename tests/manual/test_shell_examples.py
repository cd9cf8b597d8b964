"""Each `pvar` command in the manual has valid settings, and the README's quick ones run."""

import os
import re
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

from pvar.cli import main
from pvar.harness.config.compose import to_plain
from pvar.harness.config.settings import build_study

pytestmark = [
    pytest.mark.usefixtures("desk", "offline"),
    pytest.mark.skipif(os.name == "nt" or not shutil.which("bash"), reason="needs bash"),
]


def commands(page):
    """The words of each `pvar` line, as bash would pass them on. No other program is run."""
    text = "".join(page.blocks("sh")).replace("\\\n", "")
    lines = re.findall(r"""^(?:pvar\b.*|\w+=(?:"[^"]*"|'[^']*'|\S*)$)""", text, re.M)
    script = "\n".join([r"""pvar() { printf '%s\t' "$@"; echo; }""", *lines])
    done = subprocess.run(["bash", "-euc", script], capture_output=True, text=True, check=True)
    return [list(filter(None, line.split("\t"))) for line in done.stdout.splitlines()]


@pytest.fixture
def studies(monkeypatch):
    """The studies that commands build. None of them is run, so none reads or downloads data."""
    built = []
    # It must bind the real run_study before that is replaced.
    import_module("pvar.harness.run.tuning")

    def build_sweep(composer, words, command):
        for job in composer.jobs(composer.overrides(words)):
            built.append(build_study(to_plain(composer.job(job))))

    def build_first_trial(composer, words, command):
        config = to_plain(composer.job(composer.first_job(composer.overrides(words))))
        built.append(build_study({key: config[key] for key in config if key != "tuning"}))

    monkeypatch.setattr("pvar.harness.run.runner.run_study", lambda study, **_: built.append(study))
    monkeypatch.setattr("pvar.harness.run.sweep.run_sweep", build_sweep)
    monkeypatch.setattr("pvar.harness.run.tuning.tune", build_first_trial)
    monkeypatch.setattr("pvar.harness.run.verify.verify", lambda *_: True)
    monkeypatch.setattr("pvar.harness.run.folder.write_report", lambda *_: None)
    monkeypatch.setattr("pvar.harness.tracking.ui.serve", lambda port: None)
    monkeypatch.setattr(sys, "path", [*sys.path])
    yield built
    sys.modules.pop("my_models", None)


@pytest.mark.usefixtures("studies")
def test_a_pages_commands_are_accepted(sh_page, capsys):
    sh_page.write_files()
    for words in commands(sh_page):
        assert main(words) == 0, f"pvar {' '.join(words)}\n{capsys.readouterr().err}"
    for module in re.findall(r"python -m benchmarks\.(\w+)", "".join(sh_page.blocks("sh"))):
        assert (Path(__file__).parents[2] / "benchmarks" / f"{module}.py").is_file()


def test_that_check_finds_a_wrong_setting_in_any_job_of_a_sweep(studies):
    assert main(["-m", "fit", "panel.csv", "estimator=gvar,bvar", "estimator.max_root=1"]) == 2
    assert [study.estimator.name for study in studies] == ["gvar"]


def test_the_readmes_first_commands_write_their_reports(readme):
    describe, fit, *_ = commands(readme)
    quiet, short = ["track=false", "workers=1"], ["estimator.burn=30", "estimator.draws=60"]
    assert main([*describe, *quiet]) == 0
    assert main([*fit, *quiet, *short, "charts=USA.cpi"]) == 0
    assert len(list(Path("runs").glob("*/report.html"))) == 2
    assert len(pd.read_csv("runs/world/forecast_levels.csv")) == 13 * 12
