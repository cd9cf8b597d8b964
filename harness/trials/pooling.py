"""A pool's work in a race: its weights, and the mixture of its members' kept forecasts."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pvar.harness.records.tasks import Task
from pvar.harness.scoring.kept import restored
from pvar.harness.trials.origins import judged
from pvar.harness.trials.predictions import Prediction

MOST_DRAWS = 4000
MOST_STEPS = 500
TOLERANCE = 1e-5
SUMMED = ("equations", "not_converged", "fallbacks", "fit_seconds", "forecast_seconds")


def learnt_weights(log_scores: np.ndarray, origins: range, variables: np.ndarray) -> np.ndarray:
    """(origin, member, horizon, series), from the log scores (origin, member, horizon, series).

    For each variable and horizon, the weights w maximise Σ log Σₘ wₘ pₘ(y) + Σₘ log wₘ over the
    outcomes y that are known at the origin. The second sum counts one outcome in favour of each
    member, so the weights start equal and never reach zero.
    """
    rows, members = np.array(origins), log_scores.shape[1]
    weights = np.empty(log_scores.shape)
    for variable in pd.unique(variables):
        own = variables == variable
        for step in range(log_scores.shape[2]):
            scores = np.moveaxis(log_scores[:, :, step][..., own], 1, -1).reshape(-1, members)
            scored = np.isfinite(scores).all(axis=1)
            dates = np.repeat(rows + step + 1, own.sum())[scored]
            densities = special.softmax(scores[scored], axis=1)
            shares = np.full(members, 1 / members)
            for number, row in enumerate(rows):
                shares = _best_shares(densities[dates <= row], shares)
                weights[number, :, step][:, own] = shares[:, None]
    return weights


def _best_shares(densities: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """By EM from `shares`, for densities (outcome, member) in any unit for each outcome."""
    for _ in range(MOST_STEPS):
        claims = shares * ((1 / (densities @ shares)) @ densities) + 1
        before, shares = shares, claims / claims.sum()
        if np.abs(shares - before).max() < TOLERANCE:
            break
    return shares


def pool_task(members: list[Task], weights: np.ndarray) -> Task:
    """The pool at one origin, from its members' tasks there."""
    shared = ("sample", "seed", "columns", "outcomes", "center", "scale")
    return Task(
        pool_origin,
        weights=weights,
        **{name: members[0].arguments[name] for name in shared},
        **{f"member{number}": task for number, task in enumerate(members)},
    )


def pool_origin(
    weights: np.ndarray, seed: int, columns: np.ndarray, **arguments: Any
) -> dict[str, Any]:
    """What `score_origin` gives, for the mixture with `weights` (member, horizon, target)."""
    members = [arguments.pop(f"member{number}") for number in range(len(weights))]
    count = min(sum(each["draws"] for each in members), MOST_DRAWS)
    paths = np.empty((count, *weights.shape[1:]))
    places = (np.arange(count)[:, None, None] + 0.5) / count
    for member, start in zip(members, weights.cumsum(axis=0) - weights, strict=True):
        own = restored(member["kept"])
        np.copyto(paths, own[np.arange(count) % len(own)], where=places >= start)
    records = [each["record"] for each in members]
    record = {name: sum(each[name] for each in records) for name in SUMMED}
    prediction = Prediction(
        np.random.default_rng(seed).permutation(paths),
        np.any([each["absent"] for each in members], axis=0),
        all(each["joint"] is not None for each in members),
        record | {"threads": max(each["threads"] for each in records)},
        [notice for each in members for notice in each["notices"]],
    )
    # A mixture can have several modes, which a density that is fitted to its draws would miss.
    exact = {
        name: np.stack([each["scores"][name] for each in members]).astype(float)
        for name in ("log_score", "exploded")
    }
    with np.errstate(invalid="ignore"):
        exact["log_score"] = special.logsumexp(exact["log_score"], axis=0, b=weights)
    exact["exploded"] = (weights * exact["exploded"]).sum(axis=0)
    return judged(prediction, columns=columns, exact=exact, **arguments)
