"""How a forecast report opens: what was found, in plain words, and what limits it."""

import pandas as pd

from pvar.common.errors import counted, listing
from pvar.experiments.forecast.report.race import Race
from pvar.experiments.forecast.report.tables import against_plain_overall
from pvar.harness.scoring.race import overall
from pvar.harness.scoring.significance import CONFIDENCE, FEWEST_DEGREES
from pvar.harness.scoring.verdicts import ALL_CELLS

TERMS = (
    "Each model was refitted at past dates, the origins, and its forecasts were scored against "
    "what happened. A cell is one target variable at one horizon (h periods ahead), averaged over "
    "countries and origins. The CRPS (continuous ranked probability score) is the error of a whole "
    "forecast distribution. MAE and RMSE are the mean absolute and root mean square errors of its "
    "median. All three are in standard deviations of each series, and lower is better. The log "
    "score is the log of the forecast density at the outcome, and higher is better."
)


def finding(race: Race, cells: pd.DataFrame) -> str:
    """From the cells of all origins, with countries counting equally."""
    models = overall(cells)
    best = str(models["crps_ratio"].idxmin())
    sentences = [_ranking(race, best, models["crps_ratio"])] if race.rivals else []
    if race.rivals and (p_values := race.confidence[ALL_CELLS]).notna().all():
        others = [str(name) for name in p_values.index[p_values >= 1 - CONFIDENCE] if name != best]
        lead = f"Its lead over {listing(others)} could be chance." if others else ""
        sentences.append(lead or "Its lead over every other model is unlikely to be chance.")
    if "best_plain" in cells:
        sentences += _against_plain(race, against_plain_overall(cells))
    own = models.loc[best]
    bands = f"The 68% and 90% bands of {best} held {own['cover_68']:.0%} and {own['cover_90']:.0%}"
    sentences.append(f"{bands} of the outcomes.")
    if best in race.joint.index:
        joint = race.joint.xs(best).mean()
        sentences.append(
            f"For averages over countries, they held {joint['average_cover_68']:.0%} and "
            f"{joint['average_cover_90']:.0%}."
        )
    return " ".join(sentences)


def _ranking(race: Race, best: str, ratios: pd.Series) -> str:
    other = race.benchmark.label
    if other == best:
        other = str(ratios.drop(best).idxmin())
    role = "the benchmark" if other == race.benchmark.label else "the runner-up"
    return (
        f"Of {len(ratios)} models, {best} forecast best: its error, by the CRPS, was "
        f"{_gap(ratios[best] / ratios[other])} than that of {role}, {other}."
    )


def _against_plain(race: Race, table: pd.DataFrame) -> list[str]:
    others = table.drop(race.plain)
    if others.empty:
        return []
    name = str(others["all cells"].idxmin())
    return [
        f"Against the best plain model for each target and horizon, the error of {name} was "
        f"{_gap(others['all cells'][name])} on average, and in its worst case "
        f"{_gap(others['worst cell'][name])}."
    ]


def _gap(ratio: float) -> str:
    return f"{abs(ratio - 1):.1%} {'lower' if ratio <= 1 else 'higher'}"


def provenance(race: Race) -> list[str]:
    """Where the data come from, and what the models may have known."""
    if ".simulate." in race.results[-1].settings["data"].get("_target_", ""):
        return ["The data are simulated, whatever their names and dates suggest."]
    sentences = ["Each fit saw the data as they stand now, not as first published."]
    if any(model.estimator == "chronos" for model in race.models):
        sentences.append("Chronos is pretrained, and may have seen these series and periods.")
    return sentences


def limits(race: Race, cells: pd.DataFrame) -> list[str]:
    origins = race.scores["origin"].values
    sentences = [
        f"This rests on {counted(len(origins), 'origin')} from {race.date(origins[0])} to "
        f"{race.date(origins[-1])}."
    ]
    sentences += provenance(race)
    untested = cells.index[cells["test_degrees"] < FEWEST_DEGREES].unique("horizon")
    if not race.rivals:
        sentences.append("Run other estimators with the same out to compare with them.")
    elif len(untested):
        sentences.append(
            f"At horizon {listing(list(untested))} there are too few separate origins to tell "
            "skill from luck, so those cells have no test. Add origins."
        )
    if race.rivals and not race.plain:
        sentences.append("No plain model took part: add estimator=ar,random_walk as a yardstick.")
    troubles = {
        "not_converged": "Some equations did not converge in",
        "exploded": "Some forecast paths exploded in",
    }
    for column, words in troubles.items():
        if names := [m.label for m in race.models if m.records.loc[origins, column].any()]:
            sentences.append(f"{words} {listing(names)}; see the last table.")
    return sentences
