import os
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
import yaml

import pvar
from pvar.cli import main
from pvar.estimators.priors import PRIORS
from pvar.estimators.registry import ESTIMATORS
from pvar.harness.config.compose import Composer, to_plain
from pvar.harness.config.settings import build_study
from pvar.harness.records import describe


def built(*words):
    with closing(Composer()) as composer:
        return build_study(to_plain(composer.compose(composer.overrides(words))))


@pytest.mark.parametrize("name", describe.options("experiment"))
def test_every_experiment_builds(name):
    needs = {"scenario": ["scenario=rates.csv"]}
    assert built(f"experiment={name}", *needs.get(name, [])).name == name


@pytest.mark.parametrize("name", describe.options("data"))
def test_every_data_source_builds(name):
    study = built("experiment=fit", f"data={name}", *["data.path=panel.csv"] * (name == "file"))
    assert describe.option_name("data", study.data) == name
    assert callable(study.data.load)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_every_estimator_has_the_defaults_that_it_has_in_python(name):
    assert built("experiment=fit", f"estimator={name}").estimator == pvar.estimator(name)


@pytest.mark.parametrize("name", sorted({*PRIORS, *describe.options("prior")}))
def test_every_prior_reaches_the_estimator(name):
    assert built("experiment=fit", f"prior={name}").estimator.prior == pvar.prior(name)


def test_values_take_the_declared_types():
    study = built(
        "experiment=fit",
        "out=2024",
        "charts=US",
        "prior=normal_gamma",
        "prior.shape=1",
        "estimator.important=[Türkiye,US]",
    )
    assert (study.out, study.charts) == ("2024", ("US",))
    assert study.estimator.prior == pvar.prior("normal_gamma", shape=1.0)
    assert study.estimator.important == ["Türkiye", "US"]


def test_numerals_stay_as_typed_where_the_setting_is_text(bench):
    words = ("data=file", "data.path=[2024_01,1e3]", "data.missing=[NaN,-9.90]", "data.end=2006.10")
    study = built("experiment=fit", *words, "seed=1_0", "prior=normal_gamma", "prior.shape=1e-1")
    assert (study.data.path, study.data.missing) == (("2024_01", "1e3"), ("NaN", "-9.90"))
    assert (study.data.end, study.seed, study.estimator.prior.shape) == ("2006.10", 10, 0.1)


@pytest.mark.parametrize(
    ("words", "folders"),
    [
        ("-m out=1.10,1.1,2024_01", ["1.1", "1.10", "2024_01"]),
        ("-m factor=1,2 out=h/${hydra:job.num}", ["h/0", "h/1"]),
        ("out=h/${hydra:job.num}/${hydra:runtime.choices.estimator}", ["h/0/decay"]),
        ("hydra.run.dir=1.10", ["1.10"]),
        ("-m factor=1,2 hydra.run.dir=both", ["both"]),
    ],
)
def test_results_go_where_the_command_says(bench, words, folders):
    assert (
        main([*bench.words()[:2], "experiment=toy", "track=false", "count=1", *words.split()]) == 0
    )
    assert sorted(path.parent.as_posix() for path in Path().rglob("report.html")) == folders


def test_the_jobs_of_a_sweep_share_one_moment(bench):
    assert bench.run("-m", "factor=1,2", "count=1", "out=at/${now:%f}") == 0
    assert len(os.listdir("at")) == 1


@pytest.mark.parametrize(
    "word", ["hydra.run.dir=other", "hydra.sweep.dir=other", "hydra.job.chdir=true"]
)
def test_a_hydra_setting_without_effect_is_pointed_out(bench, capsys, word):
    assert bench.run("count=1", word) == 0
    assert f"{word.partition('=')[0]} has no effect" in capsys.readouterr().err


def test_an_experiment_and_its_file_need_no_keys(bench, capsys):
    def config(*words):
        assert main([*words, "--cfg", "job"]) == 0
        return yaml.safe_load(capsys.readouterr().out)

    for name in ("fit", "describe", "forecast"):
        in_full = config(
            f"experiment={name}", "data=file", "data.path=['a,b.csv','1.10']", "seed=2"
        )
        assert config(name, "a,b.csv", "seed=2", "1.10") == in_full
    assert config("responses", "old/posterior.nc")["posterior"] == "old/posterior.nc"
    Path("panel.csv").touch()
    assert main(["panel.csv"]) == main(["fti", "a.csv"]) == main(["fit", "a.csv", "data=oecd"]) == 2
    first, second, third = capsys.readouterr().err.splitlines()
    assert "`pvar fit panel.csv`" in first and "`pvar fit`" in second and "contradicts" in third


@pytest.mark.parametrize(
    "path",
    [
        "données 2020",
        "runs (copy)",
        "it's",
        r"C:\runs\new",
        "a=b",
        "2024_01",
        "1.10",
        "1e3",
        "true",
        "a:1.10",
    ],
)
def test_paths_need_no_quotes_for_hydra(path):
    assert built("experiment=fit", f"out={path}").out == path


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("estimator.lgas=3", "Did you mean 'estimator.lags'?"),
        ("+estimator.lgas=3", "Did you mean 'estimator.lags'?"),
        ("horizn=3", "Did you mean 'horizon'?"),
        ("lags=3", "Did you mean 'estimator.lags'?"),
        ("estimater=bvar", "Did you mean 'estimator'?"),
        ("estimator=irga_vam", "Did you mean 'irga_vamp'?"),
        ("hydra/launcher=jobib", "Did you mean 'joblib'?"),
        ("estimator.lags=two", "estimator.lags=two is not allowed. Give a whole number"),
        ("estimator.lags=2.5", "Give a whole number"),
        ("estimator.lags=true", "Give a whole number"),
        ("estimator.lags=0", "lags=0"),
        ("estimator.lags=1,2", "Add -m"),
        ("prior.shape=1", "Unknown setting 'prior.shape'"),
        ("data.path=panel.csv", "Add data=file"),
        ("data=panel.csv", "data=file data.path=panel.csv"),
        ("data=file", "data.path"),
        ("charts=[a,", "Cannot read the setting charts"),
        ("workers=0", "workers=0"),
        ("seed=-1", "seed=-1"),
        ("estimator._target_=nowhere.Model", "Cannot import the _target_ nowhere.Model"),
        ("out=${missing}", "missing"),
        ("reprot", "pvar report"),
        ("--fast", "--fast"),
    ],
)
def test_a_bad_setting_gets_one_line_and_writes_nothing(bench, capsys, word, message):
    assert main(["experiment=fit", word]) == 2
    printed = capsys.readouterr().err
    assert message in printed
    assert printed.startswith("Error: ") and printed.count("\n") == 1
    assert os.listdir() == ["traces"]


def test_a_misspelt_setting_stops_a_sweep_before_it_starts(bench, capsys):
    assert bench.run("-m", "factor=1,2", "cuont=3") == 2
    assert "Did you mean 'count'?" in capsys.readouterr().err
    assert not bench.out.exists()


def test_cfg_prints_the_defaults_and_help_explains_them(bench, capsys):
    assert bench.run("factor=3", "--cfg", "job") == 0
    config = yaml.safe_load(capsys.readouterr().out)
    assert (config["factor"], config["count"], config["estimator"]["rate"]) == (3, 4, 0.5)
    assert bench.run("--help") == 0
    printed = capsys.readouterr().out
    assert printed.startswith("experiment=toy: Scales random numbers") and "_target_" not in printed
    assert "factor=1.0\n      what multiplies them." in printed and "estimator.rate=0.5" in printed
    assert main(["--help", *bench.words()[:2]]) == 0
    assert "A toy that decays." in capsys.readouterr().out


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)


def test_help_and_misspelt_settings_load_no_slow_library():
    ran = python(
        "import sys; from pvar.cli import main\n"
        "main(['--help']); main(['estimator.lgas=1']); assert 'numpy' not in sys.modules\n"
        f"for name in {list(describe.options('experiment'))}:\n"
        "    assert main([f'experiment={name}', 'sed=1']) == 2\n"
        "    slow = {'matplotlib', 'mlflow', 'numba', 'scipy', 'xarray'} & set(sys.modules)\n"
        "    assert not slow, (name, slow)"
    )
    assert ran.returncode == 0, ran.stderr


def test_a_small_fit_and_its_forecast_load_no_library_that_they_do_not_use():
    ran = python(
        "import sys, pvar; from threadpoolctl import threadpool_info as libraries\n"
        "from pvar.estimators.numerics.threads import single_threaded_blas\n"
        "pvar.estimator('irga_robust', burn=4, draws=8).fit(pvar.example()).forecast(2)\n"
        "slow = {'xarray', 'scipy.special', 'scipy.sparse', 'pvar.dgp.read'} & set(sys.modules)\n"
        "assert not slow, slow\n"
        "with single_threaded_blas():\n"
        "    import scipy.linalg\n"
        "    assert all(b['user_api'] != 'blas' or b['num_threads'] < 2 for b in libraries())"
    )
    assert ran.returncode == 0, ran.stderr


def test_every_public_name_resolves():
    assert [getattr(pvar, name).__name__ for name in pvar.__all__] == pvar.__all__
    assert sorted(name for names in pvar._HOMES.values() for name in names) == pvar.__all__


def test_the_users_own_modules_hide_nothing(bench):
    for name in ("conf", "dgp", "estimators", "experiments", "harness"):
        (bench.out.parent / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    ran = python(
        "import pvar; from pvar.cli import main; pvar.load\n"
        "main(['experiment=fit', 'estimator._target_=estimators.models.Bvar', '--cfg', 'job'])"
    )
    assert "horizon: 12" in ran.stdout and "pooling: false" in ran.stdout, ran.stderr
