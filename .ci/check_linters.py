"""Plant errors in a copy of the source, and check that mypy and import-linter report each.

Both reach the five folders through the links in pvar/. Without those they would see nothing, and
report success.
"""

import shutil
import subprocess
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
LAYERS = ("dgp", "estimators", "harness", "experiments")
# The wrong type shows only if mypy follows the import.
PLANTED = """\
import a_library_that_is_not_there
import pvar.cli
from pvar.dgp.panel import Panel


def count(panel: Panel) -> int:
    return panel.countries
"""
# Within a folder: a part, and one above or beside it that it may not import.
FORBIDDEN = {
    "dgp.calendar": "dgp.read",
    "estimators.irga": "estimators.rivals",
    "harness.text": "harness.run",
    "experiments.fit": "experiments.forecast",
}


def expect(command: list[str], folder: Path, findings: list[str]) -> None:
    run = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")
    said = " ".join(run.stdout.replace("\\", "/").split())
    missed = [finding for finding in findings if finding not in said]
    if missed or run.returncode == 0:
        raise SystemExit(f"{run.stdout}{run.stderr}\n{command[0]} missed planted errors: {missed}")
    print(f"{command[0]} found all {len(findings)} planted errors.")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        copy = Path(name)
        shutil.copy(ROOT / "pyproject.toml", copy)
        for folder in ("pvar", "conf", "benchmarks", *LAYERS):
            shutil.copytree(ROOT / folder, copy / folder, symlinks=True)
        for layer in LAYERS:
            (copy / layer / "planted.py").write_text(PLANTED)
        wrong = [f"pvar/{layer}/planted.py:7: error: Incompatible return" for layer in LAYERS]
        expect(["mypy"], copy, [*wrong, 'module named "a_library_that_is_not_there"'])
        upward = [f"pvar.{layer}.planted -> pvar.cli" for layer in LAYERS]
        for part, other in FORBIDDEN.items():
            copy.joinpath(*part.split("."), "planted.py").write_text(f"import pvar.{other}\n")
            upward.append(f"pvar.{part}.planted -> pvar.{other}")
        expect(["lint-imports", "--no-cache"], copy, upward)


if __name__ == "__main__":
    main()
