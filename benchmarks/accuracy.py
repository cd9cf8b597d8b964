"""An estimator's forecasts of real panels, against the best plain model in each cell.

    python -m benchmarks.accuracy irga_robust draws=400 --world DIR --gvar DIR

The world folder holds panel.csv, levels.csv, series.csv and gdp.csv; the GVAR folder holds
panel.csv and ppp_gdp.csv. Each finished origin is kept, so a stopped run resumes.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import pvar
from benchmarks import plain
from benchmarks.accuracy_cases import (
    Case,
    Scores,
    gvar_case,
    model_scores,
    plain_scores,
    world_case,
)
from pvar.harness.records.identity import code_version
from pvar.harness.scoring.forecast import BANDS

# statsforecast's AutoETS(season_length=4) on the GVAR panel, scored as in `quantile_losses`.
AUTO_ETS = 0.547
RATIOS = ["ratio", "unscaled", "strict"]


def by_cell(case: Case, values: np.ndarray, weights: np.ndarray | None = None) -> pd.Series:
    """Means by target and horizon of (origin, horizon, series), or of (origin, horizon, target)."""
    variables = case.outcomes.columns.get_level_values("variable").to_numpy()
    if values.shape[-1] != len(variables):
        variables = np.array(case.targets)
    weights = np.ones(len(variables)) if weights is None else weights
    means = {h: np.nanmean(values[:, h - 1], axis=0) for h in case.horizons}
    cells = {
        (target, h): np.average(means[h], weights=weights * (variables == target))
        for target in case.targets
        for h in case.horizons
    }
    return pd.Series(cells)


def cell_table(case: Case, own: Scores, rivals: dict[str, Scores]) -> pd.DataFrame:
    """CRPS over the best plain model's, and coverage in percent, by target and horizon."""
    gdp = case.gdp[case.outcomes.columns.get_level_values("country")].to_numpy()

    def losses(unit: np.ndarray | float) -> pd.DataFrame:
        """Each plain model's CRPS over the estimator's."""
        cells = pd.DataFrame({k: by_cell(case, v["crps"] / unit) for k, v in rivals.items()})
        return cells.div(by_cell(case, own["crps"] / unit), axis=0)

    scaled, centred = losses(case.outcomes.std().to_numpy()), list(plain.MODELS)
    table = pd.DataFrame(
        {
            "ratio": 1 / scaled[centred].min(axis=1),
            "best": scaled[centred].idxmin(axis=1),
            "unscaled": 1 / losses(1.0)[centred].min(axis=1),
            "strict": 1 / scaled.min(axis=1),
        }
    )
    for band in BANDS:
        table[f"{band}"] = 100 * by_cell(case, own[f"cover_{band}"])
        table[f"{band} gdp"] = 100 * by_cell(case, own[f"cover_{band}"], gdp)
    for band in BANDS:
        table[f"avg {band}"] = 100 * by_cell(case, own[f"equal_cover_{band}"])
        table[f"avg {band} gdp"] = 100 * by_cell(case, own[f"gdp_cover_{band}"])
    overall = table.drop(columns="best").mean()
    overall[RATIOS] = np.exp(np.log(table[RATIOS]).mean())
    table.loc[("all", ""), :] = overall
    return table.fillna({"best": ""})


def quantile_losses(case: Case, scores: Scores) -> pd.Series:
    """Twice the pinball loss at the deciles, over each sample's mean absolute yearly change."""
    changes = case.outcomes.diff(case.year).abs().expanding().mean().iloc[list(case.origins)]
    losses = (scores["quantile"].mean(axis=1) / changes).mean()
    by_variable = losses.groupby("variable").mean()
    return pd.concat([by_variable, pd.Series({"all": by_variable.mean()})])


def show(case: Case, own: Scores, rivals: dict[str, Scores]) -> None:
    table, dates = cell_table(case, own, rivals), case.panel.frame.index[list(case.origins)]
    print(f"\n## {case.name}: {len(dates)} origins, {dates[0]} to {dates[-1]}")
    formats = dict.fromkeys(RATIOS, "{:.3f}".format)
    print(table.to_string(formatters=formats, float_format="{:.0f}".format))  # type: ignore[call-overload]
    level = by_cell(case, own["crps"] / case.outcomes.std().to_numpy()).mean()
    print(
        f"Geometric mean {table['ratio'].iloc[-1]:.3f}, worst cell {table['ratio'].max():.3f}, "
        f"mean CRPS {level:.4f} standard deviations."
    )
    if case.name == "gvar":
        models = {"model": own} | rivals
        losses = pd.DataFrame({k: quantile_losses(case, v) for k, v in models.items()})
        print(f"\nScaled quantile loss\n{losses.T.round(3)}")
        print(f"Over AutoETS's {AUTO_ETS}: {losses['model']['all'] / AUTO_ETS:.3f}")


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("estimator")
    parser.add_argument("settings", nargs="*", help="such as draws=400 burn=200 lags=3")
    parser.add_argument("--world", type=Path, help="the folder of the monthly panel")
    parser.add_argument("--gvar", type=Path, help="the folder of the quarterly panel")
    parser.add_argument("--only", choices=["rates", "levels"], help="one form of the world panel")
    parser.add_argument("--last-origin", help="of the world panel, such as 2013-12")
    parser.add_argument("--step", type=int, default=5, help="months between its origins")
    parser.add_argument("--cache", type=Path, default=Path("runs/accuracy"))
    parser.add_argument("--tag", help="reuse origins under this name, even if the code changed")
    parser.add_argument("--workers", type=int, default=1)
    given = parser.parse_intermixed_args(arguments)
    if not (given.world or given.gvar):
        parser.error("give --world, --gvar or both")

    pairs = (setting.partition("=") for setting in given.settings)
    model = pvar.estimator(given.estimator, **{k: yaml.safe_load(v) for k, _, v in pairs})
    forms = [given.only] if given.only else ["rates", "levels"]
    cases = [
        world_case(f, given.world, given.last_origin, given.step) for f in forms if given.world
    ]
    cases += [gvar_case(given.gvar)] if given.gvar else []
    print(
        "ratio: CRPS over the best plain model's, each series in its standard deviations; "
        "unscaled: in the data's units;\nstrict: also against plain models with uncentred shocks. "
        "68, 90: coverage of single series in percent;"
        "\navg: of the average over countries; gdp: with GDP weights."
    )
    version = given.tag or code_version()
    for case in cases:
        names = plain.MODELS + plain.RAW_MODELS
        rivals = {name: plain_scores(case, name, given.cache) for name in names}
        show(case, model_scores(case, model, version, given.cache, given.workers), rivals)


if __name__ == "__main__":
    main()
