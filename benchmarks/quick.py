"""Run the benchmark suite, and print each time as a ratio to a calibration workload.

Timing never fails a build: the status is 0 whatever is measured, and also if nothing could be.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path
from statistics import fmean
from typing import Any

from pvar.common import atomic
from pvar.harness import VERSION, tracking
from pvar.harness.records.identity import code_version
from pvar.harness.text import escape

HERE = Path(__file__).parent
COMMITTED = HERE / "ratios.json"
# Identical runs on a shared machine differ by up to this factor.
TOLERANCE = 1.7
# A stage shorter than this share of the calibration is too noisy to call a regression.
LEAST_RATIO = 0.05


def seconds(saved: dict[str, Any]) -> dict[str, float]:
    """The best time of each benchmark in pytest-benchmark's JSON, and of the stages it noted."""
    times = {}
    for benchmark in saved["benchmarks"]:
        name = benchmark["name"].removeprefix("test_").replace("[", " ").rstrip("]")
        times[name] = benchmark["stats"]["min"]
        times |= {f"{name}: {stage}": spent for stage, spent in benchmark["extra_info"].items()}
    return times


def ratios(times: dict[str, float]) -> dict[str, float]:
    """Each time over the mean of the calibrations, which run first and last."""
    calibrations = {name for name in times if name.startswith("calibration")}
    unit = fmean(times[name] for name in calibrations)
    return {name: spent / unit for name, spent in times.items() if name not in calibrations}


def verdict(ratio: float, committed: float | None) -> str:
    if committed is None:
        return "new"
    if max(ratio, committed) < LEAST_RATIO:
        return ""
    if ratio > TOLERANCE * committed:
        return "REGRESSION"
    return "faster" if ratio < committed / TOLERANCE else ""


def table(times: dict[str, float], committed: dict[str, float]) -> str:
    lines = [f"{'benchmark':44}{'seconds':>9}{'ratio':>9}{'committed':>11}"]
    for name, ratio in ratios(times).items():
        before = f"{committed[name]:.3f}" if name in committed else ""
        mark = verdict(ratio, committed.get(name))
        lines.append(f"{name:44}{times[name]:9.3f}{ratio:9.3f}{before:>11}  {mark}".rstrip())
    return "\n".join(lines)


def log(times: dict[str, float], saved: Path) -> None:
    """One run in the MLflow experiment "benchmarks"."""
    from mlflow.entities import Metric, Param

    client = tracking.connect()
    name = f"benchmarks {code_version()}"
    run = client.create_run(tracking.experiment_id(client, "benchmarks"), run_name=name).info
    status = "FAILED"
    try:
        metrics = [
            Metric(escape.mlflow_key(f"{kind}/{name}"), value, run.start_time, 0)
            for kind, values in (("seconds", times), ("ratio", ratios(times)))
            for name, value in values.items()
        ]
        facts = {"version": VERSION, "code_version": code_version(), "threads": "1"}
        client.log_batch(run.run_id, metrics, [Param(*fact) for fact in facts.items()])
        client.log_artifact(run.run_id, str(saved))
        status = "FINISHED"
    finally:
        client.set_terminated(run.run_id, status)


def run(options: argparse.Namespace) -> None:
    saved = options.out.absolute() / "benchmarks.json"
    saved.parent.mkdir(parents=True, exist_ok=True)
    saved.unlink(missing_ok=True)
    pytest = [sys.executable, "-m", "pytest", str(HERE), "-q", "--benchmark-quiet"]
    chosen = [] if options.all else ["-m", "not slow"]
    chosen += ["-k", f"calibration or ({options.k})"] if options.k else []
    if subprocess.call([*pytest, *chosen, f"--benchmark-json={saved}"]):
        print("Some benchmarks did not run, and are missing below.")
    times = seconds(json.loads(saved.read_bytes()))
    committed = json.loads(COMMITTED.read_bytes()) if COMMITTED.exists() else {}
    print(table(times, committed), f"Saved {saved}", sep="\n", flush=True)
    if options.update:
        measured = {name: float(f"{ratio:.3g}") for name, ratio in ratios(times).items()}
        atomic.write(COMMITTED, json.dumps(committed | measured, indent=1, sort_keys=True) + "\n")
    log(times, saved)


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.quick", description=__doc__)
    parser.add_argument("--all", action="store_true", help="add the slow ones, of paper size")
    parser.add_argument("-k", help="only those that match this pytest expression")
    parser.add_argument(
        "--update", action="store_true", help=f"write the ratios to {COMMITTED.name}"
    )
    parser.add_argument("--out", type=Path, default=Path("runs/benchmarks"), help="for the JSON")
    options = parser.parse_args(arguments)
    try:
        run(options)
    except Exception as error:
        print(f"The benchmarks stopped early: {error!r}", file=sys.stderr)
    return 0


if __name__ == "__main__":
    sys.exit(main())
