"""Time what users wait for, in the working tree and at a commit, and print it as Markdown.

Each run has a fresh process and default settings, and the sides take turns. These are times on
the wall, so the machine should be idle.
"""

import argparse
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks import sides
from benchmarks.sides import Request, Unmeasured
from benchmarks.speed import FEW_DRAWS, LARGE_SERIES, PATHS, SIGMAS
from pvar.dgp.simulate.world import World

HEADER = "| work | seconds then | now | times as fast | peak MB then | now |\n" + "| --- " * 6 + "|"
FIRST_FIT = "import pvar; pvar.estimator('irga_robust').fit(pvar.example(), workers={0})"
FIRST_FIT += ".forecast(12, workers={0})"
SMALL_COMMAND = "fit data.series=12 estimator.burn=8 estimator.draws=8 charts=[]"
# Just enough series for the kernels of large systems to be loaded.
REHEARSAL_SERIES = 104


@dataclass(frozen=True)
class Work:
    """Each row's request. Panels are written to `folder` when a row needs them."""

    folder: Path
    options: argparse.Namespace

    def world(self) -> str:
        given = self.options.panel
        return str(given.resolve()) if given else sides.write_world(self.folder, World().series)

    def fit(self, path: str, name: str, paths: int = 0, **settings: Any) -> Request:
        given = {"path": path, "name": name, "settings": settings, "paths": paths}
        return "fit", given | {"workers": self.options.cores}

    def rehearsal(self, name: str) -> Request:
        path = sides.write_world(self.folder, REHEARSAL_SERIES, periods=80)
        return self.fit(path, name, 8, burn=8, draws=8)

    def pvar(self, *words: str) -> Request:
        return "python", {"words": ["-m", "pvar", *words, f"workers={self.options.cores}"]}

    def table(self) -> Request:
        sweep = f"data.sigma_eps={SIGMAS} data.sigma_beta={SIGMAS} estimator=irga_vamp,irga_vb"
        sizes = f"replications={self.options.replications} score_links=false"
        return self.pvar("-m", "experiment=simulation", *sweep.split(), *sizes.split())


ROWS: dict[str, tuple[str, Callable[[Work], Request]]] = {
    "robust": (
        f"`irga_robust` with {PATHS:,} paths",
        lambda work: work.fit(work.world(), "irga_robust", PATHS),
    ),
    "vamp": (
        f"`irga_vamp` with {PATHS:,} paths",
        lambda work: work.fit(work.world(), "irga_vamp", PATHS),
    ),
    "command": ("`pvar fit`, from start to exit", lambda work: work.pvar("fit", work.world())),
    "gvar": (
        "`gvar` on 40 series",
        lambda work: work.fit(sides.write_world(work.folder, 40, countries=5), "gvar"),
    ),
    "fresh": (
        "a fresh process that fits `pvar.example()` and forecasts",
        lambda work: ("python", {"words": ["-c", FIRST_FIT.format(work.options.cores)]}),
    ),
    "table": ("the paper's simulation table", Work.table),
    "large": (
        f"`irga_robust` at {LARGE_SERIES:,} series, with {FEW_DRAWS} draws and their paths",
        lambda work: work.fit(
            sides.write_world(work.folder, LARGE_SERIES), "irga_robust", FEW_DRAWS, draws=FEW_DRAWS
        ),
    ),
}
LONG = ("table", "large")


def once(source: Path, work: Work, request: Request) -> dict[str, Any]:
    with sides.started(source) as side:
        if request[0] == "fit":
            side.time(work.rehearsal(request[1]["name"]))
        return side.time(request)


def cells(name: str, sources: tuple[Path, Path], work: Work) -> list[str]:
    title, make = ROWS[name]
    request, runs = make(work), (list[dict[str, Any]](), list[dict[str, Any]]())
    for turn in range(1 if name in LONG else work.options.repeats):
        for place in (turn % 2, 1 - turn % 2):
            runs[place].append(once(sources[place], work, request))
    then, now = (median(run["wall_seconds"] for run in side) for side in runs)
    # A worker knows its own memory, and not that of a process which it starts.
    peaks = [max(run["peak_mb"] or 0 for run in side) * (request[0] == "fit") for side in runs]
    megabytes = [f"{peak:,.0f}" if peak else "" for peak in peaks]
    return [title, f"{then:.2f}", f"{now:.2f}", f"{then / now:.2f}", *megabytes]


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.against", description=__doc__)
    add = parser.add_argument
    add("commit", help="the commit to compare with")
    add("rows", nargs="*", default=list(ROWS), help=f"of {', '.join(ROWS)} (all)")
    add("--panel", type=Path, help="for the first three rows; by default the simulated world")
    counts = {
        "repeats": (3, f"take the median of so many runs, but for {' and '.join(LONG)}"),
        "cores": (2, "threads or processes"),
        "replications": (100, "in each cell of the simulation table"),
    }
    for name, (default, meaning) in counts.items():
        add(f"--{name}", type=int, default=default, help=f"{meaning} ({default})")
    options = parser.parse_intermixed_args(arguments)
    if unknown := set(options.rows) - set(ROWS):
        parser.error(f"unknown row '{min(unknown)}'. Choose from: {', '.join(ROWS)}")
    if options.panel and not options.panel.is_file():
        parser.error(f"{options.panel} does not exist")
    if min(getattr(options, name) for name in counts) < 1:
        parser.error("a count must be 1 or more")
    return options


def main(arguments: list[str] | None = None) -> int:
    """Print each row as it is measured. The status is 1 if something could not be measured."""
    options, status = parse(arguments), 0
    with tempfile.TemporaryDirectory() as folder:
        work = Work(Path(folder), options)
        try:
            sources = sides.source_of(sides.commit_of(options.commit)), sides.ROOT
            for source in sources:  # Compile all that the rows will need.
                with sides.started(source) as side:
                    for name in ("irga_robust", "irga_vamp", "irga_vb", "mcmc"):
                        side.time(work.rehearsal(name))
                    side.time(work.pvar(*SMALL_COMMAND.split()))
        except Unmeasured as error:
            print(error, file=sys.stderr)
            return 1
        print(HEADER, flush=True)
        for name in options.rows:
            try:
                print(f"| {' | '.join(cells(name, sources, work))} |", flush=True)
            except Unmeasured as error:
                print(f"Could not measure {name}: {error}", file=sys.stderr)
                status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
