"""Check a wheel's contents, and use it as a user would. It must be installed in this Python.

python .ci/check_wheel.py dist/pvar-*.whl
"""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FOLDERS = ("conf", "dgp", "estimators", "experiments", "harness")
SWEEP = (
    "-m --config-dir mine hydra/launcher=joblib experiment=fit data=chain horizon=2 out=sweep "
    "estimator=ridge,old_name estimator.burn=20 estimator.draws=40"
)


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise SystemExit(complaint)


def check_contents(wheel: Path) -> None:
    """The wheel holds each file of the source under pvar/, and nothing else."""
    paths = [path for folder in FOLDERS for path in (ROOT / folder).rglob("*")]
    paths += [path for path in (ROOT / "pvar").rglob("*") if path.name not in FOLDERS]
    wanted = {
        "pvar/" + path.relative_to(ROOT).as_posix().removeprefix("pvar/")
        for path in paths
        if path.is_file() and "__pycache__" not in path.parts and not path.name.startswith(".")
    }
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    require(wanted <= held, f"The wheel lacks these: {sorted(wanted - held)}")
    require(held <= wanted, f"The wheel should not hold these: {sorted(held - wanted)}")
    print(f"The wheel holds the {len(held)} files of the source, all under pvar/.")


def write_users_files(folder: Path) -> None:
    """Modules named like all five folders. Two hold the manual's estimator and simulator."""
    manual = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")
    example = re.search(r"`mine/my_models.py`\n\n```python\n(.*?)```", manual, re.S)
    files = {f"{name}.py": f"raise SystemExit('pvar imported my {name}.py')" for name in FOLDERS}
    files["estimators.py"] = files["dgp.py"] = example[1]
    files["mine/estimator/ridge.yaml"] = "_target_: estimators.Ridge"
    files["mine/estimator/old_name.yaml"] = "_target_: estimators.models.Bvar"
    files["mine/data/chain.yaml"] = "_target_: dgp.Chain"
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def check_use(folder: Path) -> None:
    def run(*command: str) -> str:
        # First on the path, where the user's modules would hide any of the same name.
        environment = os.environ | {"PYTHONPATH": str(folder)}
        environment.pop("MLFLOW_TRACKING_URI", None)
        done = subprocess.run(command, cwd=folder, env=environment, stdout=subprocess.PIPE)
        said = done.stdout.decode(errors="replace")
        require(done.returncode == 0, f"{said}\nThis failed: {' '.join(command)}")
        return said

    home = Path(run(sys.executable, "-c", "import pvar; print(pvar.__file__)").strip())
    require(home.resolve().parent != ROOT / "pvar", "pvar comes from the checkout, not the wheel.")
    print(run(shutil.which("pvar", path=sysconfig.get_path("scripts")), *SWEEP.split()))
    jobs = [json.loads(path.read_bytes()) for path in folder.glob("sweep/jobs/*/job.json")]
    found = {job["settings"]["estimator"]["_target_"]: job["status"] for job in jobs}
    expected = dict.fromkeys(["estimators.Ridge", "pvar.estimators.models.Bvar"], "finished")
    require(found == expected, f"The sweep's jobs are {found}.")
    require((folder / "sweep" / "report.html").is_file(), "The sweep wrote no report.")
    require((folder / "mlflow.db").is_file(), "The sweep logged nothing to MLflow.")
    print("A joblib sweep ran from the wheel, among a user's modules of all five names.")


if __name__ == "__main__":
    check_contents(Path(sys.argv[1]))
    with tempfile.TemporaryDirectory() as name:
        write_users_files(Path(name))
        check_use(Path(name))
