"""Every public name, argument and config key of release 0.1 still works."""

import ast
import inspect
from dataclasses import asdict
from pathlib import Path

import pytest

import pvar
from pvar.cli import main
from pvar.harness.records.targets import locate

from . import commands, program, recipes

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")

SURFACE = commands.surface()
CONFIGS = SURFACE["configs"]
QUICK_FIT = "experiment=fit horizon=1 charts=[] out=out"


@pytest.fixture
def folder(tmp_path, monkeypatch, without_pixels):
    monkeypatch.chdir(tmp_path)
    recipes.write_panel("panel.csv")


def test_the_program_runs_and_its_tables_keep_their_columns(tmp_path):
    found = program.run(tmp_path / "fit.nc")
    for name, labels in SURFACE["labels"].items():
        assert [label for label in found[name] if label in labels] == labels, name


def test_the_program_uses_every_name_and_argument():
    nodes = list(ast.walk(ast.parse(Path(program.__file__).read_text(encoding="utf-8"))))
    used = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    for call in (node for node in nodes if isinstance(node, ast.Call)):
        called = getattr(call.func, "attr", None) or getattr(call.func, "id", None)
        called = "Estimator" if called == "Truth" else called
        used |= {f"{called}({keyword.arg})" for keyword in call.keywords}
    wanted = set()
    for name, arguments in SURFACE["names"].items():
        last = name.rpartition(".")[2]
        wanted |= {last, *(f"{last}({argument})" for argument, _, _ in arguments or ())}
    assert wanted - used == set()


def test_arguments_keep_their_places_and_defaults():
    for name, arguments in SURFACE["names"].items():
        owner, _, member = name.partition(".")
        # The classes of results have no public name. The program calls their methods.
        if not arguments or owner in ("Forecast", "Responses"):
            continue
        function = getattr(getattr(pvar, owner), member) if member else getattr(pvar, owner)
        now = {k: p for k, p in inspect.signature(function).parameters.items() if k != "self"}
        positional = [argument for argument, kind, _ in arguments if kind != "KEYWORD_ONLY"]
        by_place = [key for key, p in now.items() if p.kind is p.POSITIONAL_OR_KEYWORD]
        assert by_place[: len(positional)] == positional, name
        for argument, _, default in arguments:
            assert default in (None, repr(now[argument].default)), (name, argument)


def test_every_config_has_a_command():
    assert set(commands.STUDIES) == set(CONFIGS["experiment"])


@pytest.mark.parametrize("name", CONFIGS["estimator"])
def test_every_key_of_an_estimator(folder, name):
    changes = f"{QUICK_FIT} {commands.FILE} {commands.CHAIN}"
    assert main(commands.with_every_key("estimator", name, changes)) == 0
    keys = CONFIGS["estimator"][name] | {"lags": 1, "burn": 10, "draws": 20}
    settings = pvar.load("out/posterior.nc").settings
    assert settings.items() >= {key: keys[key] for key in keys if key != "prior"}.items()
    assert pvar.estimator(name, **keys).settings() == settings


@pytest.mark.parametrize("name", CONFIGS["prior"])
def test_every_key_of_a_prior(folder, name):
    changes = f"{QUICK_FIT} {commands.FILE} estimator=bvar {commands.CHAIN}"
    assert main(commands.with_every_key("prior", name, changes)) == 0
    keys = CONFIGS["prior"][name]
    assert pvar.load("out/posterior.nc").settings["prior"].items() >= {"name": name, **keys}.items()
    assert asdict(pvar.prior(name, **keys)).items() >= keys.items()


@pytest.mark.parametrize("name", sorted(set(CONFIGS["data"]) - {"oecd"}))
def test_every_key_of_a_data_source(folder, name):
    small = {"file": "data.path=panel.csv", "world": "data.series=6 data.periods=72"}
    size = small.get(name, "data.countries=3 data.periods=72")
    assert main(commands.with_every_key("data", name, f"{QUICK_FIT} {commands.OLS} {size}")) == 0
    assert pvar.load("out/posterior.nc").panel.frame.shape == (72, 6)


def test_read_panel_takes_every_key_of_a_file(folder):
    panel = pvar.read_panel(**CONFIGS["data"]["file"] | {"path": "panel.csv"})
    assert (panel.frame.to_numpy() == recipes.invented_frame().to_numpy()).all()


@pytest.mark.parametrize(("config", "target"), SURFACE["targets"].items())
def test_an_old_target_names_the_class_of_its_config(config, target):
    group, _, name = config.partition("=")
    text = (Path(__file__).parents[2] / "conf" / group / f"{name}.yaml").read_text(encoding="utf-8")
    assert locate(target) is locate(text.partition("_target_:")[2].split()[0])


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("--version", "pvar "),
        ("-h", "irga_vamp"),
        ("ui --port 5001 --help", "pvar ui"),
        ("experiment=fit --help", "horizon"),
        ("--multirun experiment=fit seed=3,4 -c job --config-dir .", "seed: 3"),
        ("hydra/launcher=joblib -m -cd . --cfg hydra", "JoblibLauncher"),
    ],
)
def test_every_option_of_the_command(folder, monkeypatch, capsys, words, expected):
    monkeypatch.syspath_prepend(".")  # so that what --config-dir adds is taken off again
    assert main(words.split()) == 0
    assert expected in capsys.readouterr().out
