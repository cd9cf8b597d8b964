"""A job's config.yaml, which MLflow also gets, is an experiment."""

import shutil
from contextlib import closing
from pathlib import Path

import pytest

from pvar.cli import main
from pvar.harness.config.compose import Composer, to_plain
from pvar.harness.config.experiment_file import registered
from pvar.harness.config.settings import build_study
from pvar.harness.records import describe
from pvar.harness.records.identity import fingerprint
from pvar.harness.records.provenance import config_text
from pvar.harness.tracking.entry import entry_of

QUIET = ["track=false", "workers=1"]


def built(*words):
    with registered(words) as known, closing(Composer()) as composer:
        return build_study(to_plain(composer.compose(composer.overrides(known))))


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [
        *(f"experiment={name}" for name in describe.options("experiment")),
        "experiment=fit data=file data.path=1e3 data.end=2006.10 data.transform={cpi:yoy}",
        r"experiment=fit data=file data.path='a\${b}.csv' estimator=gvar prior=normal_gamma",
        "experiment=fit data=oecd estimator=irga_robust",
    ],
)
def test_the_file_builds_the_same_study(words, tmp_path):
    needs = ["scenario=rates.csv"] * (words == "experiment=scenario")
    needs += ["data.path=a.csv"] * words.startswith("experiment=nowcast")
    study = built(*words.split(), *needs)
    (path := tmp_path / "config.yaml").write_text(config_text(describe.recorded(study)), "utf-8")
    assert fingerprint(built(f"experiment={path}")) == fingerprint(study)


def test_it_runs_by_its_path_or_from_a_config_folder_and_takes_changes(bench, capsys):
    bench.run("factor=3", "estimator.rate=0.2")
    (first,) = bench.finished()
    path = first.folder / "config.yaml"
    assert path.read_text() == entry_of(first).config
    Path("mine/experiment").mkdir(parents=True)
    shutil.copy(path, "mine/experiment/again.yaml")
    again = ["--config-dir", "mine", "experiment=again", "out=out", *QUIET]
    for words in ([str(path), "out=out", *QUIET], again):
        capsys.readouterr()
        assert main(words) == 0
        assert "Already finished" in capsys.readouterr().err
    assert main([*again, "estimator=ols"]) == 0
    assert "estimator=ols has no effect" in capsys.readouterr().err
    assert main([str(path), "estimator=ols", "seed=1", "out=out", *QUIET]) == 0
    last = bench.finished()[-1]
    assert (last.estimator, last.settings["seed"], last.settings["factor"]) == ("ols", 1, 3)


def test_the_file_that_a_release_logged_runs_too(tmp_path):
    (path := tmp_path / "config.yaml").write_text(
        "_target_: experiments.fit.Fit\nposterior: runs/fit\ndata: null\nestimator: {lags: 2}\n"
    )
    assert built(f"experiment={path}").posterior == "runs/fit"


@pytest.mark.parametrize("content", [None, b"", b"- 1", b"a: [", b"\xff\xfe", b"factor: 2"])
def test_a_file_that_is_no_experiment_is_refused(bench, content):
    if content is not None:
        Path("bad.yaml").write_bytes(content)
    assert main(["bad.yaml"]) == 2
