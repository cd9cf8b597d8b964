"""Time the working tree against its base commit, in turns, and say what has become slower.

The status is 0 whatever is measured, and also if nothing could be, unless --strict is given.
"""

import argparse
import json
import os
import re
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from pathlib import Path
from time import monotonic
from typing import Any

from benchmarks import sides, verdicts
from benchmarks.sides import Request, Side, Unmeasured
from benchmarks.verdicts import FIRST_PAIRS, Row
from pvar.common import atomic
from pvar.harness import VERSION, tracking
from pvar.harness.records.identity import code_version
from pvar.harness.text import escape

SMALL_FITS = ("irga_robust", "irga_vamp", "irga_vb", "mcmc", "bvar", "favar", "gvar", "ols", "ar")
SHORT_CHAIN = {"burn": 50, "draws": 100}
PLANTED = 0.3


def workloads(folder: Path, series: int) -> dict[str, Request]:
    """Small work shows fixed costs, and large work those that grow."""
    small, large = sides.write_world(folder, 40, countries=5), sides.write_world(folder, series)

    def fit(path: str, name: str) -> Request:
        return "fit", {"path": path, "name": name, "settings": SHORT_CHAIN, "workers": 1}

    def use(path: str, method: str, **arguments: Any) -> Request:
        of = fit(path, "irga_robust")[1]
        return "use", {"of": of, "method": method, "arguments": arguments | {"workers": 1}}

    higher = [{"series": "USA.stir", "from": 1, "to": 6, "offset": 1}]
    return {f"small fit {name}": fit(small, name) for name in SMALL_FITS} | {
        "small forecast": use(small, "forecast", horizon=12),
        "small scenario": use(small, "scenario", conditions=higher, horizon=12),
        "small responses": use(small, "responses", shocks="USA.stir", horizon=24),
        "large fit irga_robust": fit(large, "irga_robust"),
        "large fit irga_vamp": fit(large, "irga_vamp"),
        "large forecast": use(large, "forecast", horizon=12),
        "large spillovers": use(large, "spillovers", horizon=12, draws=5),
        "large save and load": use(large, "save"),
        "large read": ("read", {"path": large}),
        "start and read": ("python", {"words": ["-c", f"import pvar; pvar.read_panel({small!r})"]}),
    }


@dataclass
class Comparison:
    """`sources` are the change's folder, and the base's if there is one.

    The `seconds` count from the end of the first rehearsal, which may have had to compile.
    """

    sources: list[Path]
    work: dict[str, Request]
    planted: set[str]
    seconds: float
    deadline: float = 0.0

    def start(self, stack: ExitStack) -> list[Side]:
        return [stack.enter_context(sides.started(s, **sides.ONE_THREAD)) for s in self.sources]

    def rehearse(self, running: list[Side], rows: list[Row]) -> None:
        """Run each workload untimed, so that imports and compilation are over."""

        def on(side: Side) -> dict[str, str]:
            errors = {}
            for row in rows:
                try:
                    side.time(self.work[row.name])
                except Unmeasured as error:
                    errors[row.name] = str(error).splitlines()[-1][:200]
            return errors

        with ThreadPoolExecutor() as pool:
            errors = list(pool.map(on, running))
        for row in rows:
            if row.name in errors[0]:
                row.error = errors[0][row.name]
            elif row.name in errors[-1]:
                row.error = f"at the base, {errors[-1][row.name]}"
                row.change = [running[0].time(self.work[row.name])]

    def add_pair(self, running: list[Side], row: Row) -> None:
        """The sides take turns to go first, so that a drift in the machine's speed cancels."""
        plants = (PLANTED * (row.name in self.planted), 0.0)
        turns = list(zip(running, (row.change, row.base), plants, strict=False))
        turn = len(row.change)
        for side, runs, plant in turns[:: -1 if turn % 2 else 1]:
            side.pin(turn // 2)
            runs.append(side.time(self.work[row.name], plant))

    def first_look(self) -> list[Row]:
        rows = [Row(name) for name in self.work]
        with ExitStack() as stack:
            running = self.start(stack)
            self.rehearse(running, rows)
            self.deadline = monotonic() + self.seconds
            for row in rows * FIRST_PAIRS:
                if row.wants_pair and (not row.change or monotonic() < self.deadline):
                    self.add_pair(running, row)
        return rows

    def second_look(self, first: list[Row]) -> list[Row]:
        """Time the suspects afresh in new processes, so that no fluke counts twice."""
        rows = {row.name: row for row in first}
        suspects = [row for row in first if row.verdict == "unclear"]
        # Rises come first, and among them those that take least time to confirm.
        suspects.sort(key=lambda row: (row.ratio < 1, verdicts.seconds(row.base)))
        with ExitStack() as stack:
            running = self.start(stack)
            for suspect in suspects:
                if monotonic() > self.deadline:
                    break
                row = Row(suspect.name, second_look=True)
                self.rehearse(running, [row])
                while row.wants_pair and monotonic() < self.deadline:
                    self.add_pair(running, row)
                    rows[row.name] = row
        return list(rows.values())


def log(rows: list[Row], base: str, saved: Path) -> None:
    """One run in the MLflow experiment "benchmarks"."""
    from mlflow.entities import Metric, Param

    client = tracking.connect()
    name = f"benchmarks {code_version()}"
    run = client.create_run(tracking.experiment_id(client, "benchmarks"), run_name=name).info
    status = "FAILED"
    try:
        values = {f"seconds/{r.name}": verdicts.seconds(r.change) for r in rows if r.change}
        values |= {f"ratio/{row.name}": row.ratio for row in rows if row.ratios}
        metrics = [Metric(escape.mlflow_key(k), v, run.start_time, 0) for k, v in values.items()]
        facts = {"version": VERSION, "code_version": code_version(), "base": base}
        client.log_batch(run.run_id, metrics, [Param(*fact) for fact in facts.items()])
        client.log_artifact(run.run_id, str(saved))
        status = "FINISHED"
    finally:
        client.set_terminated(run.run_id, status)


def run(options: argparse.Namespace) -> list[Row]:
    sources, base = [sides.ROOT], "none"
    try:
        commit = sides.commit_of(options.base) if options.base else sides.default_base()
        sources, base = [sides.ROOT, sides.source_of(commit)], commit[:7]
    except Unmeasured as error:
        print(f"No base to compare with, so only the change is timed. {error}")
    with tempfile.TemporaryDirectory() as folder:
        every = workloads(Path(folder), options.series)
        work = {name: request for name, request in every.items() if options.k.search(name)}
        planted = {name for name in work if options.plant and options.plant.search(name)}
        if not work or (options.plant and not planted):
            raise Unmeasured(f"A pattern matches none of these: {', '.join(work or every)}.")
        comparison = Comparison(sources, work, planted, options.seconds)
        rows = comparison.second_look(comparison.first_look())

    saved = options.out.absolute() / "benchmarks.json"
    saved.parent.mkdir(parents=True, exist_ok=True)
    found = [asdict(row) | {"verdict": row.verdict} for row in rows]
    atomic.write(saved, json.dumps({"base": base, "planted": sorted(planted), "rows": found}))
    print(verdicts.table(rows), f"Saved {saved}", sep="\n", flush=True)
    if options.track and not planted:
        try:
            log(rows, base, saved)
        except Exception as error:
            print(f"Could not log to MLflow: {error!r}", flush=True)
    print(verdicts.summary(rows, base))
    return rows


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.quick", description=__doc__)
    add = parser.add_argument
    pattern: dict[str, Any] = {"type": re.compile, "metavar": "PATTERN"}
    add("--base", default=os.environ.get("BENCHMARK_BASE"), help=sides.default_base.__doc__)
    add("-k", default="", help="only the workloads whose names match", **pattern)
    add("--plant", nargs="?", const="", help="slow those that match by 30%%, or all", **pattern)
    add("--series", type=int, default=240, help="in the large panel (240)")
    add("--seconds", type=float, default=180, help="after which no pair is repeated (180)")
    add("--strict", action="store_true", help="end with status 1 if something is slower or fails")
    add("--no-track", dest="track", action="store_false", help="do not log to MLflow")
    add("--out", type=Path, default=Path("runs/benchmarks"), help="for the JSON")
    options = parser.parse_args(arguments)
    try:
        bad = any(row.verdict in ("SLOWER", "failed") for row in run(options))
    except Exception as error:
        print(f"The benchmarks stopped early: {error!r}", file=sys.stderr)
        bad = True
    return int(bad and options.strict)


if __name__ == "__main__":
    sys.exit(main())
