"""The forecast competition: refit at past origins and score the forecasts against the outcomes."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pvar.common.checks import require_integer
from pvar.common.errors import InputError, listing
from pvar.dgp.calendar.dates import is_date
from pvar.harness.jobs.study import Study
from pvar.harness.records import describe
from pvar.harness.records.identity import code_version, fingerprint

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from pvar.dgp.panel import Panel
    from pvar.harness.jobs.job import Job
    from pvar.harness.jobs.size import Size
    from pvar.harness.records.results import Result
    from pvar.harness.report.page import Page

LONGEST_HORIZON = 1000
FEWEST_PATHS = 20
MOST_NOTICES = 6
OPENING_WORDS = 5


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
    split: str | None = None
    gdp: str | None = None
    groups: str | None = None
    focus: tuple[str, ...] | None = None
    blocks: int = 8
    block_dates: tuple[str, ...] | None = None
    block_targets: tuple[str, ...] | None = None

    name = "forecast"
    headline = ("crps", "log_score", "mae", "cover_68", "cover_90", "fit_seconds")
    report_settings = ("benchmark", "split", "focus", "blocks", "block_dates", "block_targets")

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

    def check_limits(self, size: Size) -> None:
        size.require_paths(max(self.horizons), self.paths)

    def run(self, job: Job) -> None:
        from pvar.harness.trials.origins import (
            choose_origins,
            choose_targets,
            gather,
            known_outcomes,
            origin_tasks,
        )

        panel = job.panel
        columns = choose_targets(panel, self.targets)
        origins = choose_origins(
            panel, self.first_origin, self.last_origin, self.stride, self.window
        )
        outcomes = known_outcomes(panel).iloc[:, columns]
        self._check_horizons(outcomes, origins, job)
        countries = self._read_countries(panel, outcomes)
        design = (max(self.horizons), self.paths, self.seed, self.window)
        done = job.map(origin_tasks(panel, self.estimator, origins, columns, *design), "origins")
        scores, joint, records = gather(panel, origins, columns, done)
        job.save(
            scores=scores,
            joint=joint,
            records=records,
            plain=getattr(self.estimator, "plain", False),
            outcomes=outcomes,
            changes=self._changes(),
            identity=fingerprint([code_version(), self.estimator]),
            **countries,
        )
        self._summarise(job, scores, records)
        self._summarise_jointly(job, scores, joint)
        _pass_on_trouble(job, records)

    def _check_horizons(self, outcomes: pd.DataFrame, origins: range, job: Job) -> None:
        reach = len(outcomes) - 1 - origins[0]
        beyond = [horizon for horizon in self.horizons if horizon > reach]
        if beyond:
            problem = f"From the first origin, the data reach only to horizon {reach}"
            if len(beyond) == len(self.horizons):
                raise InputError(f"{problem}. Set shorter horizons or an earlier first_origin.")
            job.notice(f"{problem}, so these horizons have no scores: {listing(beyond)}.")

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
            means = _log_cells(job, cells[names])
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
            means = _log_cells(job, cells[list(JOINT_SCORES)])
            job.say(
                f"For averages over countries, they cover {means['average_cover_68']:.0%} and "
                f"{means['average_cover_90']:.0%}."
            )

    @classmethod
    def report(cls, results: list[Result], page: Page) -> None:
        from pvar.experiments.forecast.published import PAPER
        from pvar.experiments.forecast.report import page as forecast

        forecast.write(results, page, PAPER)


def _log_cells(job: Job, cells: pd.DataFrame) -> dict[str, float]:
    """Log each score in each cell, as in `crps/cpi/h1`, and its mean, which is also returned."""
    means = {name: cells[name].mean() for name in cells.columns}
    job.metrics(means)
    for cell in cells.reset_index().to_dict("records"):
        job.metrics({f"{name}/{cell['target']}/h{cell['horizon']}": cell[name] for name in means})
    return means


def _pass_on_trouble(job: Job, records: pd.DataFrame) -> None:
    """One notice for each kind of trouble, however many origins had it."""
    from pvar.harness.scoring.forecast import EXPLOSION

    total = len(records)
    exploded = records["exploded"]
    if exploded.any():
        job.notice(
            f"At {(exploded > 0).sum()} of {total} origins, paths of a target passed {EXPLOSION:g} "
            f"standard deviations (at worst {exploded.max():.1%} of them). They are scored as if "
            "they stood at that limit."
        )
    kinds: dict[str, list[str]] = {}
    for text in records["notices"]:
        # Notices of one kind open with the same words, and differ in numbers and names.
        words = {
            line: re.sub(r"[\d,]+", "", line.split(":")[0]).split() for line in text.splitlines()
        }
        openings = {" ".join(first[:OPENING_WORDS]): line for line, first in words.items()}
        for opening, line in openings.items():
            kinds.setdefault(opening, []).append(line)
    # A dummy after an early origin is as it should be. One that no sample reaches may be a slip.
    kinds = {k: v for k, v in kinds.items() if "dummies lie outside" not in k or len(v) == total}
    for lines in sorted(kinds.values(), key=len, reverse=True)[:MOST_NOTICES]:
        job.notice(f"At {len(lines)} of {total} origins, most recently: {lines[-1]}")
    if len(kinds) > MOST_NOTICES:
        job.notice(f"{len(kinds) - MOST_NOTICES} rarer notices are in forecast_origins.csv.")
