"""A study, an estimator and a data source written as a user would, outside the package."""

import os
import signal
import time
import uuid
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

import pvar
from pvar.common.errors import Notice
from pvar.harness.jobs.study import Study
from pvar.harness.records.tasks import Task, seed_for


@dataclass(frozen=True)
class Noise:
    periods: int = 40
    countries: tuple[str, ...] = ("north", "south")

    def load(self, seed=0):
        columns = pd.MultiIndex.from_product([self.countries, ["cpi", "gdp"]])
        values = np.random.default_rng(seed).normal(size=(self.periods, len(columns)))
        dates = pd.period_range("2000Q1", periods=self.periods, freq="Q")
        return pvar.Panel(pd.DataFrame(values, dates, columns))


@dataclass(frozen=True, kw_only=True)
class Decay(pvar.Estimator):
    """Each series decays to zero at a fixed rate, almost without shocks."""

    name = "decay"
    compiled = False
    rate: float = 0.5

    def fit(self, panel, seed=0, *, workers=None, progress=None):
        count = panel.frame.shape[1]
        coefficients = np.zeros((1, count, 2, count))
        coefficients[0, :, 1] = self.rate * np.eye(count)
        zeros = np.zeros((1, count))
        return pvar.Posterior.from_draws(
            panel, coefficients, zeros, zeros + 1e-14, estimator=self.name, settings={"draws": 5}
        )


def mark(name):
    """Leave a trace of a call in the folder that TOY_TRACES names."""
    folder = Path(os.environ["TOY_TRACES"])
    (folder / f"{name}.{os.getpid()}.{uuid.uuid4().hex}").touch()
    return folder


def shared(seed, number):
    mark(f"shared{number}")
    return np.random.default_rng(seed_for(seed, number)).normal(size=3)


def scaled(base, factor, number, trouble, workers):
    folder = mark(f"scaled{number}")
    while (folder / f"hold{number}").exists():
        time.sleep(0.02)
    if number == 1 and trouble == "raise":
        raise ZeroDivisionError("the toy broke")
    if number == 1 and trouble == "refuse":
        raise pvar.InputError("The toy refuses. Be kinder.", code="unkind")
    if number == 1 and trouble == "die":
        os.kill(os.getpid(), signal.SIGKILL)
    if trouble == "warn":
        warnings.warn(Notice("uneasy", "The toy is uneasy."), pvar.PvarWarning, stacklevel=1)
    return {"values": base * factor, "workers": workers}


@dataclass(frozen=True, kw_only=True)
class Toy(Study):
    """Scales random numbers that all factors share.

    Attributes:
        factor: what multiplies them.
    """

    count: int = 4
    factor: float = 1.0
    trouble: Literal["none", "raise", "refuse", "die", "warn"] = "none"
    heading: str = "Toy"

    name = "toy"
    report_settings = ("heading",)

    def run(self, job):
        tasks = [
            Task(
                scaled,
                base=Task(shared, seed=self.seed, number=number),
                factor=self.factor,
                number=number,
                trouble=self.trouble,
            )
            for number in range(self.count)
        ]
        done = job.map(tasks)
        values = np.array([each["values"] for each in done])
        job.save(values=values, workers=[each["workers"] for each in done])
        job.metrics({"total": values.sum(), "odd [name]=1": np.inf})

    @classmethod
    def report(cls, results, page):
        page.section(results[-1].settings["heading"])
        totals = {result.label: result.metrics["total"] for result in results}
        page.table("totals", pd.Series(totals, name="total").rename_axis("job").to_frame())
