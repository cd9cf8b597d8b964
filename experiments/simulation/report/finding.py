"""How a simulation report opens: what was found, in plain words, and what limits it."""

from collections.abc import Iterator, Mapping

import pandas as pd

from pvar.common.errors import counted, listing
from pvar.experiments.simulation.link_scores import LAST_STEP, WHEN
from pvar.experiments.simulation.report.tables import MethodScores
from pvar.experiments.simulation.views import VIEWS, after

FEW_REPLICATIONS = 20


def findings(found: list[MethodScores]) -> list[str]:
    """A paragraph for each method."""
    own = [entry for entry in found if entry.part == "scores"]
    several = len({entry.design for entry in own}) > 1
    means: dict[str, dict[str, pd.Series]] = {}
    for entry in own:
        means.setdefault(entry.method, {})[entry.design * several] = entry.scores.mean()
    return [verdict(method, designs) for method, designs in means.items()]


def verdict(who: str, designs: Mapping[str, pd.Series]) -> str:
    """A method's mean scores where they are worst, since an average would hide a failure.

    A lone design is given as "".
    """
    means = pd.DataFrame(dict(designs)).T
    parts = [*_coefficients(means), *_bands(means), *_sizes(means), *_index(means)]
    if not parts:
        design = means["mae_all"].idxmax()
        error = means["mae_all"].max()
        parts = [f"it missed the true coefficients by {error:.3g} on average{_on(design)}"]
    among = f"{len(means)} designs" if len(means) > 1 else "the horizons" * ("index" in means)
    return f"{who}{f', at its worst over {among}' * bool(among)}: {'; '.join(parts)}."


def _coefficients(means: pd.DataFrame) -> Iterator[str]:
    if "mae_ratio_all" in means and len(gaps := means["mae_ratio_all"].dropna() - 1):
        more = f"{abs(gaps.max()):.1%} {'more' if gaps.max() > 0 else 'less'}"
        yield f"its coefficients had {more} error than the exact sampler's{_on(gaps.idxmax())}"


def _bands(means: pd.DataFrame) -> Iterator[str]:
    if held := _cells(means, "response_cover_68"):
        worst = min(held, key=held.__getitem__)
        yield f"its 68% bands held {held[worst]:.0%} of the true responses abroad {worst}"


def _sizes(means: pd.DataFrame) -> Iterator[str]:
    for view in ("response", "lagged"):
        if sizes := _cells(means, f"{view}_size"):
            worst, size = max(sizes.items(), key=lambda cell: abs(cell[1] - 1))
            yield f"{VIEWS[view]} had {round(100 * size)}% of their true size {worst}"


def _index(means: pd.DataFrame) -> Iterator[str]:
    if "index" in means and means["index"].notna().any():
        design = str(means["index_error"].abs().idxmax())
        index, true = (means[name][design] for name in ("index", "index_true"))
        yield f"it put the spillover index at {index:.1f} for a true {true:.1f}{_on(design)}"


def _cells(means: pd.DataFrame, metric: str) -> dict[str, float]:
    """A metric's values by when and where, in words."""
    whens = {when: after(horizon) for horizon, when in WHEN.items()}
    if f"{metric}_h1" not in means:  # results of earlier releases
        whens["later"] = f"after 1 to {LAST_STEP} periods"
    return {
        words + _on(design): value
        for when, words in whens.items()
        for design, value in means.get(f"{metric}_{when}", pd.Series()).dropna().items()
    }


def _on(design: object) -> str:
    return f" ({design})" if design else ""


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
