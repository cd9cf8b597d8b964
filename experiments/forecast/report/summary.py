"""The summary tables of a forecast report, in the paper's layout and beside its figures."""

from collections.abc import Sequence

import pandas as pd

from pvar.experiments.forecast.report.entrants import Entrant, find
from pvar.experiments.forecast.report.race import PublishedTable, Race
from pvar.experiments.forecast.report.tables import number
from pvar.harness.report.page import Page
from pvar.harness.scoring.race import PAPER_TARGETS

LEVELS = "MAE is the mean absolute error, and LPS the log score summed over origins."
RELATIVE = (
    "MAE is the mean absolute error as a ratio to that of {0}: below 1 is better. LPS is the log "
    "score summed over origins, less that of {0}: above 0 is better. In brackets is the percentage "
    "of countries won."
)
PAPER = (
    "The paper is Feldkircher, Huber, Koop and Pfarrhofer, “Approximate Bayesian inference and "
    "forecasting in huge-dimensional multi-country VARs”. Its data are unpublished and differ from "
    "these, so compare patterns rather than digits. The LPS here is rescaled to the paper's number "
    "of origins, and countries are won among the models shown."
)


def write(race: Race, page: Page) -> None:
    weights = "Countries count equally; set gdp to weight them."
    if race.gdp is not None:
        weights = "Countries are weighted by GDP."
    page.section("Summary tables", weights)
    for name, (title, models, benchmark) in _contests(race).items():
        layout = RELATIVE.format(benchmark.label) if race.rivals else LEVELS
        table = summary(race, models, benchmark)
        page.table(f"forecast_summary{name}{race.suffix}", table, f"{title}. {layout}")
    if race.rivals:
        cells = race.among(race.models, race.benchmark)
        table = _rows(cells, cells["log_score_sum"], None)
        page.table(f"forecast_summary_levels{race.suffix}", table, LEVELS, fold="In levels")

    tables = [(each, beside_paper(race, each)) for each in race.paper.tables]
    if any(table is not None for _, table in tables):
        page.section("Beside the paper", f"{PAPER} {weights}")
    for published, beside in tables:
        if beside is not None:
            caption = f"{published.title}. {RELATIVE.format(published.benchmark)}"
            page.table(f"forecast_paper_{published.name}{race.suffix}", beside, caption)


def _contests(race: Race) -> dict[str, tuple[str, list[Entrant], Entrant]]:
    """All models; the estimators under each prior; and the priors of the model in focus."""
    contests = {"": ("All models", race.models, race.benchmark)}
    for prior in dict.fromkeys(model.prior for model in race.models if model.prior):
        models = [model for model in race.models if model.prior == prior]
        if 1 < len(models) < len(race.models):
            benchmark = race.benchmark
            if benchmark.prior != prior:
                benchmark = find(models, [benchmark.estimator]) or models[0]
            contests[f"_{prior}"] = (f"The models with the {prior} prior", models, benchmark)
    variants = [model for model in race.models if model.estimator == race.focus.estimator]
    if 1 < len(variants) < len(race.models):
        contests["_variants"] = (f"The variants of {race.focus.estimator}", variants, race.focus)
    return contests


def summary(race: Race, models: Sequence[Entrant], benchmark: Entrant) -> pd.DataFrame:
    """Rows (horizon, model) of MAE and summed log score, relative unless there is one model."""
    cells = race.among(models, benchmark)
    return _rows(cells, cells["log_score_sum"], benchmark.label if len(models) > 1 else None)


def beside_paper(race: Race, published: PublishedTable) -> pd.DataFrame | None:
    """Our rows above the paper's, or None if this race lacks its targets or its benchmark."""
    found = {name: find(race.models, [name]) for _, name in published.rows}
    models = {name: model for name, model in found.items() if model is not None}
    alike = race.targets == list(PAPER_TARGETS) and getattr(race.calendar, "freqstr", "") == "M"
    if not alike or published.benchmark not in models or len(models) < 2:
        return None
    benchmark = models[published.benchmark]
    cells = race.among(list(models.values()), benchmark)
    counts = cells.index.get_level_values("horizon").map(race.paper.origins).to_numpy(float)
    ours = _rows(cells, cells["log_score"] * counts, benchmark.label)
    columns = [f"{score} {target}" for score in ("MAE", "LPS") for target in PAPER_TARGETS]
    rows = {}
    for (horizon, name), (scores, wins) in published.rows.items():
        if name == published.benchmark:
            # The paper prints this row's levels, in the columns of the others' ratios.
            scores = [float(column.startswith("MAE")) for column in columns]
        if name in models and (horizon, models[name].label) in ours.index:
            label = models[name].label
            rows[horizon, label, "here"] = list(
                ours.loc[[(horizon, label)]].reindex(columns=columns).iloc[0]
            )
            rows[horizon, label, "paper"] = list(map(_entry, columns, scores, wins))
    if not rows:
        return None
    index = pd.MultiIndex.from_tuples(list(rows), names=["horizon", "model", "source"])
    return pd.DataFrame(list(rows.values()), index, columns)


def _rows(cells: pd.DataFrame, sums: pd.Series, benchmark: str | None) -> pd.DataFrame:
    """Every row against the benchmark, with the countries won; or without one, in levels."""
    rows: dict[tuple[int, str], dict[str, str]] = {}
    totals = sums.to_dict()
    for cell in cells.reset_index().to_dict("records"):
        model, horizon, target = cell["model"], cell["horizon"], cell["target"]
        total = totals[model, horizon, target]
        mae, score = _entry("MAE", cell["mae"]), _entry("LPS", total)
        if benchmark is not None:
            mae = _entry("MAE", cell["mae_ratio"], cell["mae_won"])
            score = _entry("LPS", total - totals[benchmark, horizon, target], cell["log_score_won"])
        rows.setdefault((horizon, model), {}).update({f"MAE {target}": mae, f"LPS {target}": score})
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["horizon", "model"])
    columns = sorted(table.columns, key=lambda name: name.startswith("LPS"))
    return table[columns].sort_values("horizon", kind="stable")


def _entry(column: str, value: float, won: float | None = None) -> str:
    text = number(value, 1 if column.startswith("LPS") else 3)
    return text if won is None else f"{text} ({won:.0f})"
