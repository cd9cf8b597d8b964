"""What pairs of timings say of a change. A busy machine must raise no alarm."""

from dataclasses import dataclass, field
from math import comb
from statistics import median
from typing import Any

# The change's time over the base's: what earns a second look, and what is then reported.
SUSPECT, REPORTED = 1.10, 1.15
# A sign test must also show, at this level, that the pairs' ratios lie beyond MARGIN.
MARGIN, LEVEL = 1.05, 0.02
# The most pairs in each look. Work of under BRIEF seconds is noisier, and needs more to agree.
FIRST_PAIRS, SECOND_PAIRS, BRIEF = 7, 16, 0.5

Figures = dict[str, Any]


@dataclass
class Row:
    """One workload's runs on each side. The second look replaces those of the first."""

    name: str
    change: list[Figures] = field(default_factory=list)
    base: list[Figures] = field(default_factory=list)
    second_look: bool = False
    error: str = ""

    @property
    def ratios(self) -> list[float]:
        pairs = zip(self.change, self.base, strict=False)
        return [change["seconds"] / base["seconds"] for change, base in pairs]

    @property
    def ratio(self) -> float:
        return median(self.ratios)

    @property
    def lead(self) -> int:
        """By how many the pairs that look slower outnumber the others."""
        return sum(1 if ratio > SUSPECT else -1 for ratio in self.ratios)

    @property
    def wants_pair(self) -> bool:
        if self.error or not self.change:
            return not self.error
        if not self.base:
            return len(self.change) < 3
        if self.second_look:
            return self.verdict == "unclear" and len(self.change) < SECOND_PAIRS
        return (
            abs(self.lead) < 2 + (seconds(self.change) < BRIEF) and len(self.change) < FIRST_PAIRS
        )

    @property
    def verdict(self) -> str:
        """One of same, SLOWER, faster, unclear (so far), and failed or "" without a pair."""
        if self.error or not self.ratios:
            return "failed" if self.error and not self.change else ""
        count, ratio = len(self.ratios), self.ratio
        if self.lead <= -(4 if self.second_look else 1) and ratio > 1 / REPORTED:
            return "same"
        beyond = sum((each if ratio > 1 else 1 / each) > MARGIN for each in self.ratios)
        chance = sum(comb(count, more) for more in range(beyond, count + 1)) / 2**count
        if max(ratio, 1 / ratio) < REPORTED:
            return "same" if count >= SECOND_PAIRS else "unclear"
        if self.second_look and chance <= LEVEL:
            return "SLOWER" if ratio > 1 else "faster"
        return "unclear"

    def grown_stage(self) -> str:
        """The stage of a fit that accounts for most of a rise in its time, if one does."""
        # Stages are timed on the wall, so they say nothing on a busy machine.
        if any(run["wall_seconds"] > SUSPECT * run["seconds"] for run in self.change + self.base):
            return ""

        def least(runs: list[Figures], stage: str) -> float:
            return min(run["stages"].get(stage, 0.0) for run in runs)

        rises = {s: least(self.change, s) - least(self.base, s) for s in self.change[0]["stages"]}
        half = (seconds(self.change) - seconds(self.base)) / 2
        return next((stage for stage, rise in rises.items() if rise > half > 0), "")


def seconds(runs: list[Figures]) -> float:
    return median(run["seconds"] for run in runs)


def table(rows: list[Row]) -> str:
    lines = [f"{'seconds on one core':30}{'base':>8}{'change':>8}{'ratio':>7}{'pairs':>7}"]
    for row in rows:
        times = "".join(
            f"{seconds(runs):8.3f}" if runs else " " * 8 for runs in (row.base, row.change)
        )
        pairs = f"{row.ratio:7.2f}{len(row.ratios):7}" if row.ratios else ""
        note = row.error or row.verdict.replace("same", "")
        lines.append(f"{row.name:30}{times}{pairs}  {note}".rstrip())
    return "\n".join(lines)


def summary(rows: list[Row], base: str) -> str:
    """A line for each kind of finding, with the worst rows first."""

    def named(row: Row) -> str:
        stage = row.grown_stage() if row.verdict == "SLOWER" else ""
        return f"{row.name} ({row.ratio:.2f}{stage and f', in {stage}'})"

    compared = sorted((row for row in rows if row.ratios and not row.error), key=lambda r: -r.ratio)
    slower = sum(row.verdict == "SLOWER" for row in compared)
    lines = [f"Verdict: {slower or 'none'} of {len(compared)} workloads slower than at {base}."]
    if not compared:
        lines = ["Verdict: none, because nothing was compared."]
    kinds = {"SLOWER": "Slower", "faster": "Faster", "unclear": "Too noisy, or out of time"}
    found = {title: [named(r) for r in compared if r.verdict == k] for k, title in kinds.items()}
    found["Failed"] = [row.name for row in rows if row.verdict == "failed"]
    if compared:
        found["Not compared"] = [row.name for row in rows if not row.verdict]
    for title, names in found.items():
        if names:
            more = f", and {len(names) - 4} more" * (len(names) > 4)
            lines.append(f"  {title}: {', '.join(names[:4])}{more}.")
    return "\n".join(lines)
