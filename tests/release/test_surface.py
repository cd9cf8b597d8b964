"""Every public name, argument and config key of each release still works."""

import ast
import inspect
from dataclasses import asdict
from pathlib import Path

import pytest

import pvar
from pvar.cli import main
from pvar.harness.records.targets import locate

from .releases import RELEASES, each
from .v0_1 import commands, recipes

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")

QUICK_FIT = "experiment=fit horizon=1 charts=[] out=out"
RESULTS = ("Forecast", "Responses", "Scenario", "Spillovers", "StructuralModel")

each_release = pytest.mark.parametrize("release", RELEASES, ids=str)


def each_config(group):
    """Parametrise a test by the configs of a group that are not downloads.

    One whose keys and defaults all recur in the latest release is tried only as that one's.
    """
    latest = RELEASES[-1]
    cases = [
        (release, name)
        for release in RELEASES
        for name, keys in release.surface["configs"][group].items()
        if name not in release.commands.DOWNLOADS
        and (
            release == latest or not keys.items() <= latest.surface["configs"][group][name].items()
        )
    ]
    return pytest.mark.parametrize(("release", "name"), cases, ids=str)


@pytest.fixture
def folder(tmp_path, monkeypatch, without_pixels):
    monkeypatch.chdir(tmp_path)
    recipes.write_panel("panel.csv")


@each_release
def test_the_program_runs_and_its_tables_keep_their_columns(release, tmp_path):
    found = release.program.run(tmp_path / "fit.nc")
    for name, labels in release.surface["labels"].items():
        assert [label for label in found[name] if label in labels] == labels, name


@each_release
def test_the_programs_use_every_name_and_argument(release):
    paths = [earlier.folder / "program.py" for earlier in RELEASES[: RELEASES.index(release) + 1]]
    nodes = [node for path in paths for node in ast.walk(ast.parse(path.read_bytes()))]
    used = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    for call in (node for node in nodes if isinstance(node, ast.Call)):
        called = getattr(call.func, "attr", None) or getattr(call.func, "id", None)
        called = "Estimator" if called == "Truth" else called
        used |= {f"{called}({keyword.arg})" for keyword in call.keywords}
    wanted = set()
    for name, arguments in release.surface["names"].items():
        last = name.rpartition(".")[2]
        wanted |= {last, *(f"{last}({argument})" for argument, _, _ in arguments or ())}
    assert wanted - used == set()


@each_release
def test_arguments_keep_their_places_and_defaults(release):
    for name, arguments in release.surface["names"].items():
        owner, _, member = name.partition(".")
        # The classes of results have no public name. The program calls their methods.
        if not arguments or owner in RESULTS:
            continue
        function = getattr(getattr(pvar, owner), member) if member else getattr(pvar, owner)
        now = {k: p for k, p in inspect.signature(function).parameters.items() if k != "self"}
        positional = [argument for argument, kind, _ in arguments if kind != "KEYWORD_ONLY"]
        by_place = [key for key, p in now.items() if p.kind is p.POSITIONAL_OR_KEYWORD]
        assert by_place[: len(positional)] == positional, name
        for argument, _, default in arguments:
            assert default in (None, repr(now[argument].default)), (name, argument)


@each_release
def test_every_config_has_a_command(release):
    assert set(release.commands.STUDIES) == set(release.surface["configs"]["experiment"])


@each_config("estimator")
def test_every_key_of_an_estimator(folder, release, name):
    changes = f"{QUICK_FIT} {commands.FILE} {commands.CHAIN}"
    assert main(release.with_every_key("estimator", name, changes)) == 0
    keys = release.surface["configs"]["estimator"][name] | {"lags": 1, "burn": 10, "draws": 20}
    settings = pvar.load("out/posterior.nc").settings
    assert settings.items() >= {key: keys[key] for key in keys if key != "prior"}.items()
    assert pvar.estimator(name, **keys).settings() == settings


@each_config("prior")
def test_every_key_of_a_prior(folder, release, name):
    changes = f"{QUICK_FIT} {commands.FILE} estimator=bvar {commands.CHAIN}"
    assert main(release.with_every_key("prior", name, changes)) == 0
    keys = release.surface["configs"]["prior"][name]
    assert pvar.load("out/posterior.nc").settings["prior"].items() >= {"name": name, **keys}.items()
    assert asdict(pvar.prior(name, **keys)).items() >= keys.items()


@each_config("data")
def test_every_key_of_a_data_source(folder, release, name):
    small = {"file": "data.path=panel.csv", "world": "data.series=6 data.periods=72"}
    small["common_shocks"] = "data.countries=3 data.variables=2 data.periods=72"
    size = small.get(name, "data.countries=3 data.periods=72")
    assert main(release.with_every_key("data", name, f"{QUICK_FIT} {commands.OLS} {size}")) == 0
    assert pvar.load("out/posterior.nc").panel.frame.shape == (72, 6)


@each_release
def test_read_panel_takes_every_key_of_a_file(folder, release):
    panel = pvar.read_panel(**release.surface["configs"]["data"]["file"] | {"path": "panel.csv"})
    assert (panel.frame.to_numpy() == recipes.invented_frame().to_numpy()).all()


@pytest.mark.parametrize(("release", "config"), each(lambda r: r.surface["targets"]), ids=str)
def test_an_old_target_names_the_class_of_its_config(release, config):
    target = release.surface["targets"][config]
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
        ("fit panel.csv horizon=2 --cfg job", "panel.csv"),
        ("--multirun experiment=fit seed=3,4 -c job --config-dir .", "seed: 3"),
        ("hydra/launcher=joblib -m -cd . --cfg hydra", "JoblibLauncher"),
    ],
)
def test_every_option_of_the_command(folder, monkeypatch, capsys, words, expected):
    monkeypatch.syspath_prepend(".")  # so that what --config-dir adds is taken off again
    assert main(words.split()) == 0
    assert expected in capsys.readouterr().out
