"""The report of some equations of a fit against exact chains."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from pvar.experiments.simulation.report.page import DISTANCES
from pvar.experiments.simulation.report.tables import SECOND_CHAIN
from pvar.harness.records.results import Result
from pvar.harness.report import figures
from pvar.harness.report.page import Page

MEASURES = DISTANCES | {"fit_distance": "gap in fitted values"}
_CHAINS = {"rhat": "R-hat", "ess": "effective draws", "cpu_seconds": "CPU seconds"}
_DRAWN = ("mean_distance_domestic", "fit_distance", "sigma_ratio", "deviation_ratio_foreign")


def verdict(name: str, mixed: int, count: int, scores: Mapping, floor: Mapping) -> str:
    """The finding, from the figures of the `mixed` equations among `count`."""
    if not mixed:
        return (
            f"No verdict on {name}: the exact chains mixed in none of the {count} equations, so "
            "they are no reference. Raise reference_draws, or audit a few equations with "
            "equations=20 and a higher most_sweeps."
        )
    gap = "typical_distance_domestic" if "typical_distance_domestic" in scores else _DRAWN[0]
    text = (
        f"The exact chains mixed in {mixed} of {count} equations, and only those count. There, "
        f"{name}'s domestic means typically lie {scores[gap]:.2f} posterior standard deviations "
        f"from the exact ones, where a second chain's lie {floor[gap]:.2f}. Its errors are "
        f"{scores['sigma_ratio']:.2f} times as large"
    )
    if scores.get("deviation_ratio_foreign"):
        text += f", and its foreign bands {scores['deviation_ratio_foreign']:.2f} times as wide"
    return text + "."


def write(rivals: list[Result], page: Page, suffix: str) -> None:
    """Results that share their exact chains."""
    chains = rivals[0]["chains"]
    mixed, count = int(chains["mixed"].sum()), len(chains)
    page.section(f"{', '.join(result.label for result in rivals)} against exact MCMC")
    for result in rivals:
        page.finding(verdict(result.label, mixed, count, result["scores"], result["floor"]))
    page.limits(results=rivals)
    if mixed:
        scores = {r.label: r["scores"] for r in rivals} | {SECOND_CHAIN: rivals[0]["floor"]}
        page.table(
            f"audit{suffix}",
            pd.DataFrame(scores).rename(MEASURES).rename_axis("measure"),
            "The median equation. Gaps in means and Wasserstein distances are in exact posterior "
            "standard deviations, and the gap in fitted values is in the exact σ. The second chain "
            "shows how much of a gap is sampling noise.",
        )
        gaps = {r.label: r["equations"] for r in rivals}
        page.figure(
            f"audit_gaps{suffix}",
            _dots(gaps | {SECOND_CHAIN: rivals[0]["floor_equations"]}),
            "Each dot is an equation whose exact chains mixed.",
        )
        by_equation = pd.concat(gaps, names=["method"]).rename(columns=MEASURES)
        page.table(f"audit_equations{suffix}", by_equation, digits=2, fold="Equation by equation")
    page.table(
        f"audit_chains{suffix}",
        chains.rename(columns=_CHAINS),
        "The exact chains: the largest R-hat and the fewest effective draws among all of an "
        "equation's coefficients and σ, and the sweeps that each of the two chains took.",
        fold="The exact chains" if mixed else None,
    )


def _dots(gaps: dict[str, pd.DataFrame]) -> Figure:
    names = [name for name in _DRAWN if name in gaps[SECOND_CHAIN]]
    figure, axes = figures.grid(len(names), columns=2, size=(4.2, 1 + 0.45 * len(gaps)))
    for ax, name in zip(axes, names, strict=True):
        ax.axvline(float("ratio" in name), color="0.6", lw=1)
        for row, table in enumerate(gaps.values()):
            values = table.get(name, pd.Series(dtype=float))
            ax.plot(values, [row] * len(values), "o", alpha=0.45, color=figures.COLORS[0])
        ax.set(title=MEASURES[name], ylim=(len(gaps) - 0.5, -0.5))
        ax.set_yticks(range(len(gaps)), list(gaps))
    return figure
