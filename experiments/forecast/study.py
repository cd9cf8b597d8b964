"""The forecast competition: refit at past origins and score the forecasts against the outcomes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from pvar.common.checks import require_integer
from pvar.common.errors import InputError, Notice, listing
from pvar.dgp.calendar.dates import is_date
from pvar.estimators.forecasters.pool import Pool
from pvar.harness.jobs.study import Study
from pvar.harness.records import describe
from pvar.harness.records.identity import code_version, fingerprint

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    import xarray as xr

    from pvar.dgp.panel import Panel
    from pvar.harness.jobs.job import Job
    from pvar.harness.jobs.size import Size
    from pvar.harness.records.results import Result
    from pvar.harness.records.tasks import Task
    from pvar.harness.report.page import Page

LONGEST_HORIZON = 1000
FEWEST_PATHS = 20


@dataclass(frozen=True, kw_only=True)
class ForecastRace(Study):
    """Score one estimator's forecasts. The report compares all the estimators in `out`.

    Attributes:
        first_origin: the end of the first sample; by default a third of the way into the panel.
        last_origin: by default the last date that has an outcome after it.
        stride: the periods from one origin to the next.
        window: the length of a rolling sample; None expands it.
        horizons: those in the tables. Every horizon up to the longest is scored.
        targets: variables, single series or "all"; by default cpi, ip, eq and ltir if the panel
            has them, else its six most common variables.
        paths: simulated at each origin.
        benchmark: words that pick the model to compare with, such as [bvar,minnesota].
        metrics: further scores from the config group metric, such as [quantile,interval].
        split: also score the origins up to this date, and those after it.
        gdp: a file of GDP by country, to weight countries by, or "equal".
        groups: a file of country groups for the heatmaps.
        focus: words that pick the model whose forecasts the block model sorts.
        blocks: the number of blocks.
        block_dates: the dates of its correlation matrices; by default the paper's, if in reach.
        block_targets: its variables; by default ip and ltir, or else the first two targets.
    """

    first_origin: str | None = None
    last_origin: str | None = None
    stride: int = 1
    window: int | None = None
    horizons: tuple[int, ...] = (1, 12)
    targets: tuple[str, ...] | None = None
    paths: int = 1000
    benchmark: tuple[str, ...] | None = None
    metrics: Any = None
    split: str | None = None
    gdp: str | None = None
    groups: str | None = None
    focus: tuple[str, ...] | None = None
    blocks: int = 8
    block_dates: tuple[str, ...] | None = None
    block_targets: tuple[str, ...] | None = None

    name = "forecast"
    headline = ("crps", "log_score", "mae", "cover_68", "cover_90", "fit_seconds")
    report_settings = (
        *("benchmark", "metrics", "split"),
        *("focus", "blocks", "block_dates", "block_targets"),
    )
    takes_forecasters = True
    objective = "crps"
    gains = ("*log_score*",)

    def __post_init__(self) -> None:
        require_integer("stride", self.stride, 1)
        require_integer("paths", self.paths, FEWEST_PATHS)
        require_integer("blocks", self.blocks, 1)
        if self.window is not None:
            require_integer("window", self.window, 2)
        for setting in ("horizons", "targets"):
            if getattr(self, setting) is not None and not getattr(self, setting):
                raise InputError(f"{setting} is empty. Name at least one, or leave it out.")
        for horizon in self.horizons:
            require_integer("horizons", horizon, 1, LONGEST_HORIZON)
        dates = {"first_origin": self.first_origin, "last_origin": self.last_origin}
        named = [*dates.items(), ("split", self.split)]
        for setting, date in named + [("block_dates", date) for date in self.block_dates or ()]:
            if date is not None and not is_date(str(date)):
                raise InputError(
                    f"{setting}={date} is not a date. Write it like 2006-12 or 2006Q4."
                )
        if self.metrics:
            from pvar.experiments.forecast.metrics import built_metrics

            built_metrics(self.metrics)

    def completed(self, panel: Panel | None) -> ForecastRace:
        if not isinstance(self.estimator, Pool) or panel is None:
            return self
        from pvar.experiments.forecast.members import members_of

        return replace(self, estimator=replace(self.estimator, members=members_of(self, panel)))

    def for_tuning(self, panel: Panel) -> ForecastRace:
        """The race on the data up to the first origin, so that no scored outcome is seen."""
        from pvar.harness.jobs.until import Until

        data = Until(source=self.data, end=str(panel.frame.index[self._origins(panel)[0]]))
        return replace(self, data=data, first_origin=None, last_origin=None, split=None)

    def check_limits(self, size: Size) -> None:
        size.require_paths(max(self.horizons), self.paths)

    def run(self, job: Job) -> None:
        from pvar.experiments.forecast.trouble import pass_on_trouble
        from pvar.harness.scoring.kept import at_horizons
        from pvar.harness.trials.origins import choose_targets, gather, known_outcomes, units_of

        panel = job.panel
        columns = choose_targets(panel, self.targets)
        origins, horizons = self._origins(panel), sorted(set(self.horizons))
        outcomes = known_outcomes(panel).iloc[:, columns]
        self._check_horizons(outcomes, origins, job)
        countries = self._read_countries(panel, outcomes)
        if isinstance(self.estimator, Pool):
            done = self._pool(job, origins, columns)
        else:
            done = self._forecast(job, self.estimator, origins, columns)[1]
        scores, joint, records = gather(panel, origins, columns, done)
        # Learnt weights depend on the earlier origins, so such jobs cannot be joined.
        learns = isinstance(self.estimator, Pool) and self.estimator.weights == "learnt"
        job.save(
            scores=scores,
            joint=joint,
            records=records,
            plain=getattr(self.estimator, "plain", False),
            outcomes=outcomes,
            kept=[at_horizons(each["kept"], horizons) for each in done],
            kept_horizons=horizons,
            scale=units_of(panel, columns)[1],
            changes=self._changes(),
            identity=fingerprint([code_version(), self.estimator, origins if learns else None]),
            **countries,
        )
        self._summarise(job, scores, records)
        if joint is not None:
            self._summarise_jointly(job, scores, joint)
        pass_on_trouble(job, records["exploded"], [each["notices"] for each in done])

    def _origins(self, panel: Panel) -> range:
        from pvar.harness.trials.origins import choose_origins

        return choose_origins(panel, self.first_origin, self.last_origin, self.stride, self.window)

    def _forecast(
        self, job: Job, model: Any, origins: range, columns: np.ndarray
    ) -> tuple[list[Task], list[dict[str, Any]]]:
        """A model's tasks, and their results."""
        from pvar.experiments.forecast.trouble import refuse_absent
        from pvar.harness.trials.origins import origin_tasks

        design = (max(self.horizons), self.paths, self.seed, self.window)
        tasks = origin_tasks(job.panel, model, origins, columns, *design)
        done = job.map(tasks, "origins")
        refuse_absent(tasks, done, self.horizons)
        return tasks, done

    def _pool(self, job: Job, origins: range, columns: np.ndarray) -> list[dict[str, Any]]:
        """The members' tasks are those of their own jobs, so finished ones are not run again."""
        import numpy as np

        from pvar.experiments.forecast.report.entrants import departures, label_of
        from pvar.harness.trials.pooling import learnt_weights, pool_task

        # A study that was rebuilt from its record has configs for members.
        pool = self.completed(job.panel).estimator
        tasks, log_scores = [], []
        for member in pool.members:
            own, done = self._forecast(job, member, origins, columns)
            tasks.append(own)
            log_scores.append([each["scores"]["log_score"] for each in done])
        scores = np.swapaxes(np.array(log_scores, float), 0, 1)
        weights = pool.shares()[:, None, None] * np.ones(scores.shape)
        if pool.weights == "learnt":
            variables = job.panel.frame.columns.get_level_values("variable").to_numpy()[columns]
            weights = learnt_weights(scores, origins, variables)
        job.save(pool_weights=weights.astype(np.float32))
        labels = [label_of(member.name, departures(member)) for member in pool.members]
        job.say(f"Members: {listing(labels, 20)}.")
        pooled = [pool_task(members, each) for each, *members in zip(weights, *tasks, strict=True)]
        return job.map(pooled, "pool")

    def _check_horizons(self, outcomes: pd.DataFrame, origins: range, job: Job) -> None:
        reach = len(outcomes) - 1 - origins[0]
        beyond = [horizon for horizon in self.horizons if horizon > reach]
        if beyond:
            problem = f"From the first origin, the data reach only to horizon {reach}"
            if len(beyond) == len(self.horizons):
                raise InputError(f"{problem}. Set shorter horizons or an earlier first_origin.")
            text = f"{problem}, so these horizons have no scores: {listing(beyond)}."
            job.notice(Notice("horizons_unscored", text))

    def _read_countries(self, panel: Panel, outcomes: pd.DataFrame) -> dict[str, Any]:
        """GDP and groups, stored with the scores so that a report needs no other file."""
        from pvar.dgp.side.groups import country_groups
        from pvar.dgp.side.weights import read_country_values

        scored = list(outcomes.columns.unique("country"))
        equal = self.gdp is None or self.gdp == "equal"
        return {
            "gdp": None if equal else read_country_values(self.gdp, scored),
            "groups": country_groups(self.groups, panel.countries),
        }

    def _changes(self) -> dict[str, Any]:
        """The settings that shape the forecasts and are not at their defaults."""
        from pvar.experiments.forecast.report.entrants import DESIGN, departures

        own = describe.changed(self)
        return departures(self.estimator) | {key: own[key] for key in DESIGN if key in own}

    def _summarise(self, job: Job, scores: xr.Dataset, records: pd.DataFrame) -> None:
        from pvar.harness.scoring.race import common, compare

        cells = compare(common({"own": scores}), "own", sorted(set(self.horizons)))
        names = ["mae", "rmse", "crps", "log_score", "cover_68", "cover_90"]
        seconds = records["fit_seconds"].mean()
        metrics = {"origins": len(records), "fit_seconds": seconds}
        metrics |= {name: records[name].sum() for name in ("not_converged", "fallbacks")}
        if not cells.empty:
            job.metrics(means := _by_cell(cells[names]))
            job.say(
                f"Origins: {len(records)}, at {seconds:.2g} s a fit. Means over targets and "
                f"horizons: CRPS {means['crps']:.3f}, log score {means['log_score']:.3f}. The 68% "
                f"and 90% bands cover {means['cover_68']:.0%} and {means['cover_90']:.0%}."
            )
        job.metrics(metrics)

    def _summarise_jointly(self, job: Job, scores: xr.Dataset, joint: xr.Dataset) -> None:
        from pvar.harness.scoring.joint import JOINT_SCORES, compare_jointly
        from pvar.harness.scoring.race import common

        cells = compare_jointly({"own": joint}, common({"own": scores}), sorted(set(self.horizons)))
        if not cells.empty:
            job.metrics(means := _by_cell(cells[list(JOINT_SCORES)]))
            job.say(
                f"For averages over countries, they cover {means['average_cover_68']:.0%} and "
                f"{means['average_cover_90']:.0%}."
            )

    @classmethod
    def measure(cls, result: Result) -> dict[str, float]:
        if not result.settings["metrics"]:
            return {}
        from pvar.experiments.forecast.metrics import available_metrics, with_metrics
        from pvar.harness.scoring.race import common, compare

        metrics, _ = available_metrics(result.settings["metrics"])
        scores = common({"own": with_metrics(result, metrics)})
        cells = compare(scores, "own", sorted(set(result.settings["horizons"])))
        return {} if cells.empty else _by_cell(cells[list(metrics)].dropna(axis="columns"))

    @classmethod
    def report(cls, results: list[Result], page: Page) -> None:
        from pvar.experiments.forecast.published import PAPER
        from pvar.experiments.forecast.report import page as forecast

        forecast.write(results, page, PAPER)


def _by_cell(cells: pd.DataFrame) -> dict[str, float]:
    """Each score's mean, as `crps`, and its value in each cell, as `crps/cpi/h1`."""
    found = {name: float(cells[name].mean()) for name in cells.columns}
    for name in cells.columns:
        for (_, horizon, target), value in zip(cells.index, cells[name], strict=True):
            found[f"{name}/{target}/h{horizon}"] = float(value)
    return found
