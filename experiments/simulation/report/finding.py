"""How a simulation report opens: what was found, in plain words, and what limits it."""

import pandas as pd

from pvar.common.errors import counted, listing
from pvar.experiments.simulation.report.tables import MethodScores

FEW_REPLICATIONS = 20
MOST_SENTENCES = 4


def finding(found: list[MethodScores]) -> str:
    """A sentence for each method: by design, or over all designs if there are many."""
    own = [entry for entry in found if entry.part == "scores"]
    designs = {entry.design for entry in own}
    groups: dict[str, list[pd.Series]] = {}
    for entry in own:
        where = f"On {entry.design}, " if len(designs) > 1 and len(own) <= MOST_SENTENCES else ""
        groups.setdefault(where + entry.method, []).append(entry.scores.mean())
    return " ".join(verdict(who, pd.DataFrame(means).mean()) for who, means in groups.items())


def verdict(who: str, means: pd.Series) -> str:
    """One sentence from a method's mean scores."""
    parts = []
    if "mae_ratio_all" in means:
        gap = means["mae_ratio_all"] - 1
        more = f"{abs(gap):.1%} {'more' if gap > 0 else 'less'}"
        parts.append(f"estimated the coefficients with {more} error than the exact sampler")
    if "response_size_impact" in means:
        size = means["response_size_impact"]
        parts.append(f"gave responses abroad {size:.0%} of their true size on impact")
    if "response_cover_68_impact" in means:
        held = means["response_cover_68_impact"]
        parts.append(f"held {held:.0%} of the true responses in its 68% bands")
    if "index" in means:
        index = f"{means['index']:.1f}, for a true {means['index_true']:.1f}"
        parts.append(f"put the spillover index at {index}")
    parts = parts or [f"missed the true coefficients by {means['mae_all']:.3g} on average"]
    return f"{who} {', '.join(parts[:-1])}{', and ' if parts[:-1] else ''}{parts[-1]}."


def limits(found: list[MethodScores]) -> list[str]:
    own = [entry for entry in found if entry.part == "scores"]
    fewest, designs = min(len(entry.scores) for entry in own), {entry.design for entry in own}
    texts = [
        f"All data are simulated: {counted(len(designs), 'design')}, with at least "
        f"{counted(fewest, 'panel')} for each estimator. Real data may behave otherwise."
    ]
    if fewest < FEW_REPLICATIONS:
        texts.append("With so few panels, small gaps are noise. Raise replications.")
    weak = sorted({e.method for e in found if e.scores["converged_share"].min() < 1})
    if weak:
        texts.append(f"Some equations did not converge in {listing(weak)}.")
    return texts
