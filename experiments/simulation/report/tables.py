"""The simulation study's tables."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from pvar.dgp.simulate.paper import SIGMAS, Paper
from pvar.harness.records import describe
from pvar.harness.records.labels import set_labels
from pvar.harness.records.results import Result

SECOND_CHAIN = "second mcmc chain"
REFERENCE = "reference"
# Table 1 of Feldkircher, Huber, Koop and Pfarrhofer: σε by σβ, domestic and all coefficients.
PUBLISHED = {
    "domestic": [[1.99, 1.33, 1.06], [1.19, 1.08, 1.04], [1.11, 1.09, 1.07]],
    "all": [[1.96, 1.29, 1.00], [1.19, 1.07, 0.97], [1.14, 1.10, 1.03]],
}
SYMBOLS = {"sigma_eps": "σε", "sigma_beta": "σβ"}


@dataclass(frozen=True)
class MethodScores:
    """The scores (replication, metric) of one method on one design."""

    design: str
    method: str
    scores: pd.DataFrame
    result: Result
    part: str


def named(results: list[Result]) -> list[tuple[str, str, Result]]:
    """Each result with the names of its design and its method, design by design."""
    results = sorted(results, key=_position)
    methods = [replace(r, data="", settings=r.settings | {"data": None}) for r in results]
    set_labels(methods)
    pairs = zip(results, methods, strict=True)
    return [(_design(result, results), method.label, result) for result, method in pairs]


def entries(results: list[Result]) -> list[MethodScores]:
    """Each result, then once per design each distinct second chain and reference."""
    own = [
        MethodScores(design, method, result["scores"], result, "scores")
        for design, method, result in named(results)
    ]
    found = []
    for design in dict.fromkeys(entry.design for entry in own):
        rivals = [entry for entry in own if entry.design == design]
        found += rivals
        # Estimators that share a reference hold the same scores for it.
        sharing: dict[tuple[float, ...], list[MethodScores]] = {}
        for entry in rivals:
            if "mae_all" in (reference := entry.result["reference"]):
                sharing.setdefault(tuple(reference["mae_all"]), []).append(entry)
        for part, name in (("floor", SECOND_CHAIN), ("reference", REFERENCE)):
            for group in sharing.values():
                entry, whose = group[0], ", ".join(each.method for each in group)
                method = name if len(sharing) == 1 else f"{name} for {whose}"
                found.append(replace(entry, method=method, scores=entry.result[part], part=part))
    return found


def means(found: list[MethodScores], columns: dict[str, str], errors: bool = False) -> pd.DataFrame:
    """A row per design and method that has any of `columns`, a map from metric to heading."""
    rows = {}
    for entry in found:
        row = {}
        for metric, heading in columns.items():
            values = entry.scores.get(metric, pd.Series(dtype=float))
            row[heading] = values.mean()
            if errors:
                row[f"{heading} s.e."] = values.sem()
        rows[entry.design, entry.method] = row
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["design", "method"])
    return table.dropna(how="all").dropna(how="all", axis=1)


def beside_published(found: list[MethodScores]) -> pd.DataFrame:
    """MAE ratios in the paper's layout. Only runs of exactly the paper's design enter."""
    rows: dict[tuple[str, str], dict[tuple[int, int], float]] = {}
    for entry in found:
        cell = paper_cell(entry.result)
        if cell is not None and "mae_ratio_all" in entry.scores:
            for block in PUBLISHED:
                ratio = entry.scores[f"mae_ratio_{block}"].mean()
                rows.setdefault((entry.method, block), {})[cell] = ratio
    table = {}
    for row, sigma_eps in enumerate(SIGMAS if rows else ()):
        for block, published in PUBLISHED.items():
            table[str(sigma_eps), block, "published"] = published[row]
            for method in dict.fromkeys(method for method, _ in rows):
                ratios = [rows[method, block].get((row, column), np.nan) for column in range(3)]
                table[str(sigma_eps), block, method] = ratios
    if not table:
        return pd.DataFrame()
    index = pd.MultiIndex.from_tuples(table, names=["σε", "coefficients", "method"])
    columns = [f"σβ = {sigma}" for sigma in SIGMAS]
    return pd.DataFrame(list(table.values()), index, columns).dropna(how="all")


def designs(found: list[MethodScores]) -> pd.DataFrame:
    """Per design, from its longest run: the replications, and what the simulator noted."""
    headings = {"acceptance_rate": "share of stable draws", "largest_root": "mean largest root"}
    rows = {
        entry.design: {"replications": len(entry.scores)}
        | {heading: entry.result.metrics.get(name, np.nan) for name, heading in headings.items()}
        for entry in sorted(found, key=lambda entry: len(entry.scores))
    }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("design")
    return table.loc[list(dict.fromkeys(entry.design for entry in found))].dropna(how="all", axis=1)


def _position(result: Result) -> tuple[Any, ...]:
    numbers = [
        value for value in result.settings["data"].values() if isinstance(value, int | float)
    ]
    return result.data != "paper", result.data, numbers


def _design(result: Result, results: list[Result]) -> str:
    """The data's name, with the settings that vary among runs of that name."""
    settings, *peers = (
        describe.flat(each.settings["data"])
        for each in (result, *results)
        if each.data == result.data
    )
    varying = [
        f"{SYMBOLS.get(name, name)}={describe.text(value)}"
        for name, value in settings.items()
        if any(peer.get(name) != value for peer in peers)
    ]
    return " ".join([result.data, *varying])


def paper_cell(result: Result) -> tuple[int, int] | None:
    """The row and column of the paper's table that a run belongs in, if any."""
    data = result.settings["data"]
    fixed = [field for field in fields(Paper) if field.name not in SYMBOLS]
    if result.data != "paper" or any(data.get(field.name) != field.default for field in fixed):
        return None
    if data["sigma_eps"] not in SIGMAS or data["sigma_beta"] not in SIGMAS:
        return None
    return SIGMAS.index(data["sigma_eps"]), SIGMAS.index(data["sigma_beta"])
