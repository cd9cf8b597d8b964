"""pyproject.toml lists what the source holds and imports. `.ci/check_wheel.py` tries the wheel."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import pvar

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
FOLDERS = PROJECT["tool"]["setuptools"]["package-dir"]


def sources():
    """Each source file, with the package that it belongs to."""
    for package, folder in FOLDERS.items():
        # This does not follow the links inside pvar/, which lead to the other folders.
        for path in (ROOT / folder).glob("**/*.py"):
            yield ".".join([package, *path.parent.relative_to(ROOT / folder).parts]), path


def imported(paths):
    """The top-level modules that the files import, apart from Python's own."""
    names = set()
    for path in paths:
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names.add(node.module)
    return {name.partition(".")[0] for name in names} - {*sys.stdlib_module_names, "pvar"}


def test_every_folder_of_code_is_a_package():
    """The import rules and mypy pass over a folder without __init__.py."""
    assert [path for _, path in sources() if not path.with_name("__init__.py").exists()] == []


def test_every_imported_library_is_declared():
    extras = PROJECT["project"]["optional-dependencies"]
    lines = [line for extra in extras.keys() - {"dev"} for line in extras[extra]]
    declared = {
        canonicalize_name(Requirement(line).name)
        for line in [*PROJECT["project"]["dependencies"], *lines]
    }
    # The extra chronos is too heavy to install for the tests.
    providers = {"chronos": ["chronos-forecasting"], **packages_distributions()}
    undeclared = {
        module
        for module in imported(path for _, path in sources())
        if declared.isdisjoint(map(canonicalize_name, providers.get(module, [module])))
    }
    assert undeclared == set()


def test_nothing_imports_a_folder_by_its_bare_name():
    """From the root of a clone that works, but it loads every class a second time."""
    paths = [*ROOT.glob("tests/**/*.py"), *ROOT.glob("benchmarks/*.py")]
    assert imported([*paths, *(path for _, path in sources())]).isdisjoint(FOLDERS.values())


def test_the_citation_names_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == pvar.__version__
