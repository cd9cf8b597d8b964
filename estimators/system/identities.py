"""Series with no error of their own: copies of another, totals of several, and time itself."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Identities:
    """Equations y = constant + Σ weight × regressor, which nothing is estimated for.

    Attributes:
        equations: (equation,), their series.
        columns: (column,), regressors: current values, and the trend.
        weights: (equation, column).
        constant, variance: (equation,). Only a trend has a variance, and that is negligible.
    """

    equations: np.ndarray
    columns: np.ndarray
    weights: np.ndarray
    constant: np.ndarray
    variance: np.ndarray

    @classmethod
    def of(cls, rules: dict[int, dict[int, float]], rows: np.ndarray) -> "Identities":
        """From each series' weights by regressor, with constants that fit rows (P, T)."""
        equations = np.array(sorted(rules), dtype=int)
        columns = np.array(sorted({column for rule in rules.values() for column in rule}), int)
        weights = np.zeros((len(equations), len(columns)))
        for row, equation in zip(weights, equations, strict=True):
            row[columns.searchsorted(list(rules[equation]))] = list(rules[equation].values())
        means = rows.mean(axis=1)
        constant = means[equations] - weights @ means[columns]
        return cls(equations, columns, weights, constant, np.zeros(len(equations)))

    def gaps(self, values: np.ndarray) -> np.ndarray:
        """(series,): how far one period's `values` (series,) leave the copies and the totals."""
        gaps, now = np.zeros(len(values)), self.columns < len(values)
        implied = self.weights[:, now] @ values[self.columns[now]] + self.constant
        gaps[self.equations] = (values[self.equations] - implied) * (self.variance == 0)
        return gaps

    def members(self, series: int) -> dict[int, np.ndarray]:
        """The other series in each identity, in a panel of `series` series."""
        return {
            int(equation): self.columns[(row != 0) & (self.columns < series)]
            for equation, row in zip(self.equations, self.weights, strict=True)
        }

    def implied(self, order: np.ndarray, totals: dict[int, np.ndarray]) -> list[int]:
        """Those of the `totals` and their members that the ones before them in `order` imply."""
        involved = {at for total, members in totals.items() for at in (total, *members)}
        rules = dict(zip(self.equations, self.weights, strict=True))
        implied, axes = [], np.empty((0, len(self.columns)))
        for at in filter(involved.__contains__, order.tolist()):
            row = rules[at] if at in totals else 1.0 * (self.columns == at)
            left = row - axes @ row @ axes
            if np.linalg.norm(left) < 1e-8:
                implied.append(at)
            else:
                axes = np.vstack([axes, left / np.linalg.norm(left)])
        return implied

    def follow(self, order: np.ndarray) -> bool:
        """Whether each tied series comes after those that it is tied to, in this order of all."""
        place = np.argsort(order)
        return all((place[some] < place[at]).all() for at, some in self.members(len(order)).items())


def rounding_step(values: np.ndarray) -> np.ndarray:
    """(column,): the last decimal place in use, from 1 to 1e-6, or else zero. NaN is skipped."""
    steps = np.zeros(values.shape[1])
    for decimals in range(6, -1, -1):
        shifted = values * 10.0**decimals
        whole = ~(np.abs(shifted - np.rint(shifted)) > 1e-4).any(axis=0)
        steps[whole & (np.abs(shifted) > 0.5).any(axis=0)] = 10.0**-decimals
    return steps
