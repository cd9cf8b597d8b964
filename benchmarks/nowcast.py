"""The cost of GDP beside the world panel: `python -m benchmarks.nowcast DATA [COUNTRIES]`.

DATA holds world/panel.csv and recent/gdp.csv. Each figure is taken in a process of its own.
"""

import sys
import tempfile
from pathlib import Path
from time import perf_counter

import pandas as pd

import pvar
from benchmarks.probes import Figures, alone
from pvar.harness.trials.timing import peak_megabytes


def panels(data: Path, count: int | None) -> dict[str, pvar.Panel]:
    """The complete panel; the same with GDP to 2019Q3; and that a month earlier."""
    monthly = pd.read_csv(data / "world/panel.csv", dtype={"date": str})
    countries = monthly["country"].unique()[:count]
    monthly = monthly[monthly["country"].isin(countries)]
    gdp = pd.read_csv(data / "recent/gdp.csv", dtype={"date": str})
    gdp = gdp[gdp["country"].isin(countries) & gdp["date"].between("2001Q2", "2019Q3")]
    found = {"complete": pvar.read_panel(monthly)}
    with tempfile.TemporaryDirectory() as folder:
        gdp.to_csv(Path(folder) / "gdp.csv", index=False)
        for name, end in (("later", "2019-12"), ("mixed", "2019-11")):
            monthly[monthly["date"] <= end].to_csv(Path(folder) / "monthly.csv", index=False)
            found[name] = pvar.read_panel(folder, incomplete="keep", aggregate={"gdp": "growth"})
    return found


def round_of(data: Path, count: int | None, kind: str) -> Figures:
    """Seconds for a fit and a forecast of a year, and for an update with its news."""
    model, read = pvar.estimator("irga_robust"), panels(data, count)
    # A short chain on the same panel compiles every kernel that the timed fit will use.
    pvar.estimator("irga_robust", burn=20, draws=20).fit(read["complete"]).forecast(12)
    start = perf_counter()
    posterior = model.fit(read[kind])
    fitted = perf_counter()
    posterior.forecast(12)
    figures = {"fit": fitted - start, "forecast": perf_counter() - fitted}
    if posterior.panel.slower:
        start = perf_counter()
        posterior.update(read["later"])
        posterior.news(read["later"], posterior.panel.labels[-1], "2019Q4")
        figures["update and news"] = perf_counter() - start
    return figures | {"series": len(posterior.scale), "peak MB": peak_megabytes()}


def main(data: str, count: str | None = None) -> None:
    size = None if count is None else int(count)
    rounds = {kind: alone(round_of, Path(data), size, kind) for kind in ("complete", "mixed")}
    table = pd.DataFrame(rounds)
    whole = table.loc[["fit", "forecast"]].sum()
    print(table.round(2).to_string())
    print(f"fit and forecast, mixed over complete: {whole['mixed'] / whole['complete']:.2f}")
    print(
        "update and news over a fit: "
        f"{table['mixed']['update and news'] / table['mixed']['fit']:.2f}"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
