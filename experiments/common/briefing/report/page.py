"""The briefing table and the events, at the top of a report."""

import pandas as pd

from pvar.experiments.common.briefing.report import layout, workbook
from pvar.harness.records.results import Result
from pvar.harness.report.page import Page
from pvar.harness.report.tables import cell

ROWS_SHOWN = 40


def show(result: Result, page: Page, suffix: str) -> None:
    """Nothing for a job of an earlier release, which has no briefing."""
    if "briefing" not in result:
        return
    rows, note = result["briefing"], result["briefing_note"]
    if rows.empty or rows["q50"].isna().all():
        page.text(f"There is no briefing table yet: {note}")
    else:
        chosen = [*result.values.get("fixed", ()), *(result["charted"] or ())]
        wide = layout.across(rows, [variable for _, variable in chosen])
        caption = _caption(result, wide)
        texts = _texts(wide)
        variables = texts.index.get_level_values("variable")
        opening = variables.isin(variables[: ROWS_SHOWN // 2 + 1])
        opening |= len(texts) <= ROWS_SHOWN
        page.table(f"briefing_table{suffix}", texts[opening], f"{caption} {note}")
        if not opening.all():
            rest = texts[~opening]
            page.table(f"briefing_rest{suffix}", rest, caption, fold="The other variables")
        page.csv(f"briefing{suffix}", rows)
        page.attach(f"briefing{suffix}", ".xlsx", lambda: workbook.written(result, wide, caption))
    if "events" in result:
        events = result["events"].set_index(["event", "series"])
        page.table(f"events{suffix}", events, "Probabilities in percent: shares of the paths.", 0)


def _caption(result: Result, wide: pd.DataFrame) -> str:
    parts = set(wide.columns.get_level_values(1))
    sentences = [
        "Medians with their 68% bands, from published and simulated values together. A figure "
        "without a band is published or fixed."
    ]
    measures = set(result["briefing"]["measure"])
    if "growth" in measures:
        sentences.append("Growth is that of the period's average, on the period before.")
    if "end_growth" in measures:
        sentences.append("End growth is from the end of the period before to the end of this one.")
    if "effect" in parts:
        sentences.append("The effect is that of the scenario, against the baseline.")
    if "change" in parts:
        sentences.append(f"The change is in the median, since {result.settings['earlier']}.")
    return " ".join(sentences)


def _texts(wide: pd.DataFrame) -> pd.DataFrame:
    """The cells as text, with both ends of a band in one."""
    places, columns = layout.digits(wide), {}

    def written(column: tuple[str, str], signed: bool = False) -> list[str]:
        texts = [cell(value, count) for value, count in zip(wide[column], places, strict=True)]
        return [
            "+" + text if signed and text.strip("0.") and text[0] != "-" else text for text in texts
        ]

    for date, part in wide.columns.to_numpy():
        if part == "q16":
            ends = zip(written((date, "q16")), written((date, "q84")), strict=True)
            columns[date, "68% band"] = [low and f"{low} to {high}" for low, high in ends]
        elif part not in ("q05", "q84", "q95"):
            columns[date, layout.PARTS[part]] = written((date, part), part in ("effect", "change"))
    return pd.DataFrame(columns, wide.index)
