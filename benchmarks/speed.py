"""Measure pvar's time and memory, beside a plain NumPy baseline, and print them as Markdown."""

import argparse
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median
from subprocess import CalledProcessError
from typing import Any, NamedTuple

from benchmarks import probes
from benchmarks.probes import Figures, alone
from pvar.common.errors import InputError
from pvar.dgp.read import File
from pvar.dgp.simulate.world import World
from pvar.estimators.base import Estimator
from pvar.estimators.registry import estimator

PATHS, FEW_DRAWS, LARGE_SERIES = 1000, 100, 4940
HEADER = "| work | data | seconds | peak MB | times the baseline's speed |\n" + "| --- " * 5 + "|"
SIGMAS = "0.01,0.025,0.05"


class Row(NamedTuple):
    """Some work's "seconds" and perhaps "peak_mb". `data` is given where it is not the panel."""

    work: str
    figures: Figures
    baseline: float | None = None
    data: str | None = None

    def cells(self, panel: str) -> list[str]:
        spent, peak = self.figures["seconds"], self.figures.get("peak_mb")
        ratio = "" if self.baseline is None else _number(self.baseline / spent)
        data = panel if self.data is None else self.data
        return [self.work, data, _number(spent), f"{peak:,.0f}" if peak else "", ratio]


def _number(value: float) -> str:
    return f"{value:,.{2 if value < 10 else 1 if value < 100 else 0}f}"


@dataclass
class Bench:
    """The settings of a run, and its measurements: each is taken once and shared by the rows."""

    source: Any
    options: argparse.Namespace
    taken: dict[str, Figures] = field(default_factory=dict)

    def take(self, probe: Callable[..., Figures], *arguments: Any, once: bool = False) -> Figures:
        """The medians over repeats of a probe."""
        key = f"{probe.__name__}{arguments}"
        if key not in self.taken:
            runs = [alone(probe, *arguments) for _ in range(1 if once else self.options.repeats)]
            self.taken[key] = {name: median(run[name] for run in runs) for name in runs[0]}
        return self.taken[key]

    def model(self, name: str) -> Estimator:
        return estimator(name, burn=self.options.draws // 2, draws=self.options.draws)

    def fit(self, name: str, workers: int = 0) -> Figures:
        cores = workers or self.options.cores
        return self.take(probes.fit, self.source, self.model(name), PATHS, cores)

    def settings(self, name: str) -> list[str]:
        """`model(name)` and the cores, as the command takes them."""
        model = self.model(name)
        chain = [f"estimator.burn={model.burn}", f"estimator.draws={model.draws}"]
        return [f"estimator={name}", *chain, f"workers={self.options.cores}"]

    def baseline(self) -> float:
        if self.options.baseline:
            return self.take(probes.other_baseline, self.options.baseline)["seconds"]
        return self.take(probes.baseline, self.source, self.options.draws * 3 // 2)["seconds"]


def fits(bench: Bench) -> Iterator[Row]:
    unit = bench.baseline()
    yield Row("the baseline's fit", {"seconds": unit})
    for name in ("irga_vamp", "irga_robust"):
        figures = bench.fit(name)
        yield Row(f"`{name}` fit", {"seconds": figures["fit_seconds"]}, unit)
        yield Row(f"`{name}` fit and {PATHS:,} paths", figures, unit)


def command(bench: Bench) -> Iterator[Row]:
    figures = bench.take(probes.study, bench.source, "experiment=fit", *bench.settings("irga_vamp"))
    yield Row("`pvar experiment=fit` with `irga_vamp`", figures, bench.baseline())


def tour(bench: Bench) -> Iterator[Row]:
    figures = bench.take(probes.pvar, f"workers={bench.options.cores}", once=True)
    yield Row("bare `pvar`, the tour", figures, data="its own")


def bvar(bench: Bench) -> Iterator[Row]:
    theirs = bench.take(probes.peer, bench.source, bench.options.bvar_python, PATHS, once=True)
    for method, spent in theirs.items():
        work = f"PyPI's `bvar`, fit and {PATHS:,} paths by `{method}`, scaled up"
        yield Row(work, {"seconds": spent}, bench.baseline())


def stages(bench: Bench) -> Iterator[Row]:
    for name, spent in bench.fit("irga_robust").items():
        if name.startswith("seconds_"):
            yield Row(f"`irga_robust`, stage `{name.removeprefix('seconds_')}`", {"seconds": spent})


def one_core(bench: Bench) -> Iterator[Row]:
    figures = bench.fit("irga_robust", workers=1)
    yield Row(f"`irga_robust` fit and {PATHS:,} paths, on one core", figures, bench.baseline())


def spillovers(bench: Bench) -> Iterator[Row]:
    arguments = bench.source, bench.model("irga_robust"), bench.options.cores
    work = "`irga_robust` spillovers, 100 draws at horizons 12 and 24"
    yield Row(work, bench.take(probes.spillovers, *arguments))


def structural(bench: Bench) -> Iterator[Row]:
    arguments = bench.source, bench.model("irga_robust"), bench.options.cores
    taken = bench.take(probes.structural, *arguments, once=True)
    work = f"a shock by signs: {taken['obey']:,.0f} draws that obey, with 24-month responses"
    yield Row(f"{work} ({taken['signs'] / taken['fit']:.1f} fits)", {"seconds": taken["signs"]})
    yield Row("one country's variance shares and history, from all recursive shocks", taken)


def read(bench: Bench) -> Iterator[Row]:
    taken = bench.take(probes.reading, bench.source)
    yield Row("reading a long CSV file", {"seconds": taken["first"]})
    yield Row("reading one with ten times the countries", {"seconds": taken["tenfold"]})


def startup(bench: Bench) -> Iterator[Row]:
    yield Row("`pvar --help`", bench.take(probes.pvar, "--help"), data="")


def compiling(bench: Bench) -> Iterator[Row]:
    yield Row("compiling the kernels, once", bench.take(probes.compiling, once=True), data="")


def large(bench: Bench) -> Iterator[Row]:
    arguments = World(series=LARGE_SERIES), estimator("irga_robust", draws=FEW_DRAWS), FEW_DRAWS
    figures = bench.take(probes.fit, *arguments, bench.options.cores, once=True)
    work = f"`irga_robust` fit of {FEW_DRAWS} draws, and {FEW_DRAWS} paths"
    yield Row(work, figures, data=f"simulated, {LARGE_SERIES:,} series")


def origins(bench: Bench) -> Iterator[Row]:
    stride = bench.options.stride
    race = "experiment=forecast", f"stride={stride}", *bench.settings("irga_robust")
    work = "`irga_robust` at " + ("all origins" if stride == 1 else f"one origin in {stride}")
    yield Row(work, bench.take(probes.study, bench.source, *race, once=True))


def table(bench: Bench) -> Iterator[Row]:
    sweep = f"data.sigma_eps={SIGMAS}", f"data.sigma_beta={SIGMAS}", "estimator=irga_vamp,irga_vb"
    count = bench.options.replications
    sizes = f"replications={count}", "score_links=false", f"workers={bench.options.cores}"
    figures = bench.take(probes.pvar, "-m", "experiment=simulation", *sweep, *sizes, once=True)
    yield Row(f"the paper's simulation table, {count} replications", figures, data="its own")


USUAL = (fits, command, tour)
FURTHER = (bvar, stages, one_core, spillovers, structural, read, startup, compiling)
LONG = (large, origins, table)
BENCHMARKS = {each.__name__: each for each in USUAL + FURTHER + LONG}


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.speed", description=__doc__)
    add, usual = parser.add_argument, [each.__name__ for each in USUAL]
    add("names", nargs="*", default=usual, help=f"of {', '.join(BENCHMARKS)} (the first three)")
    add("--panel", type=Path, help="a panel file; by default the simulated world")
    add("--baseline", type=Path, help="another baseline: a script whose last line is its seconds")
    add("--bvar-python", type=Path, help="the Python of an environment that has bvar 0.3.5")
    counts = {
        "repeats": (3, "take the median of so many runs"),
        "cores": (2, "threads or processes"),
        "series": (World().series, "of the simulated world"),
        "draws": (1000, "kept sweeps, after half as many of burn-in"),
        "stride": (1, "periods between the origins"),
        "replications": (100, "in each cell of the simulation table"),
    }
    for name, (default, meaning) in counts.items():
        add(f"--{name}", type=int, default=default, help=f"{meaning} ({default})")
    options = parser.parse_args(arguments)
    for name in options.names:
        if name not in BENCHMARKS:
            parser.error(f"unknown benchmark '{name}'. Choose from: {', '.join(BENCHMARKS)}")
    for path in (options.panel, options.baseline, options.bvar_python):
        if path and not path.exists():
            parser.error(f"{path} does not exist")
    for name in counts:
        if getattr(options, name) < (least := 2 if name == "series" else 1):
            parser.error(f"--{name} must be {least} or more")
    return options


def main(arguments: list[str] | None = None) -> int:
    """Print each row as it is measured. The status is 1 if something could not be measured."""
    options = parse(arguments)
    source = File(path=(str(options.panel),)) if options.panel else World(series=options.series)
    panel = options.panel.name if options.panel else f"simulated, {options.series:,} series"
    bench, status = Bench(source, options), 0
    print(HEADER, flush=True)
    for name in options.names:
        try:
            if name == "bvar" and not options.bvar_python:
                raise InputError("it needs --bvar-python.")
            for row in BENCHMARKS[name](bench):
                print(f"| {' | '.join(row.cells(panel))} |", flush=True)
        except (InputError, RuntimeError, CalledProcessError) as error:
            print(f"Could not measure {name}: {error}", file=sys.stderr)
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
