"""Time scenarios with ranges and annual averages, beside one with fixed values.

Usage: python -m benchmarks.scenarios [levels.csv series.csv]
The files are a long table of levels, and each series' transformation. Without them the panel is
the simulated world. Prints Markdown; the status is 1 if ranges and averages take over 3 times.
"""

import argparse
import sys
import warnings
from time import perf_counter
from typing import Any

import pvar
from pvar.dgp.simulate.world import World

MOST_TIMES, JUDGED = 3, "ranges and annual averages"


def scenarios(panel: pvar.Panel, horizon: int) -> dict[str, dict[str, Any]]:
    """Each holds the first country's short rate and inflation, for the whole horizon."""
    rate, prices = (next(s for s in panel.labels if s.endswith(end)) for end in (".stir", ".cpi"))
    now, year = panel.table().iloc[-1], panel.future_dates(horizon)[0].year
    span, years = {"from": 1, "to": horizon}, {"from": year, "to": year + 1}
    fixed = [{"series": name, **span, "level": now[name] + 0.5} for name in (rate, prices)]
    ranged = {"series": rate, **span, "lower": now[rate], "upper": now[rate] + 1}
    average = {"series": prices, **years, "level": now[prices] + 0.5}
    world = {"series": "World.cpi", **years, "offset": 0.5}
    return {
        "fixed values": {"conditions": fixed},
        JUDGED: {"conditions": [ranged, average]},
        "ranges and a world average": {
            "conditions": [ranged, world],
            "aggregates": {"weights": "equal"},
        },
        "ranges, averages and a floor": {"conditions": [ranged, average], "floor": {"stir": -1}},
    }


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*")
    parser.add_argument("--paths", type=int, default=1000)
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args(arguments)
    warnings.simplefilter("ignore", pvar.PvarWarning)
    if options.files:
        panel = pvar.read_panel(options.files[0], transform=(options.files[1:] or ["level"])[0])
    else:
        panel = World().load(0)
    fit = pvar.estimator("irga_robust", burn=options.draws // 2, draws=options.draws).fit(panel)
    cases, seconds = scenarios(panel, 24), {}
    fit.forecast(24, conditions=cases[JUDGED], paths=8)  # compiles
    print(f"{panel}, {options.paths} paths\n\n| scenario | seconds | ratio |\n| --- | --- | --- |")
    for name, scenario in cases.items():
        times = []
        for _ in range(options.repeats):
            start = perf_counter()
            fit.scenario(scenario, 24, paths=options.paths)
            times.append(perf_counter() - start)
        seconds[name] = min(times)
        print(f"| {name} | {seconds[name]:.2f} | {seconds[name] / seconds['fixed values']:.2f} |")
    return int(seconds[JUDGED] > MOST_TIMES * seconds["fixed values"])


if __name__ == "__main__":
    sys.exit(main())
