"""Write the sample file and the README's pictures. Run `python examples/make_files.py`."""

from pathlib import Path

import pvar

EXAMPLES = Path(__file__).parent
PICTURES = EXAMPLES.parent / "docs" / "pictures"
TRANSFORM = {"cpi": "yoy", "ip": "yoy", "oil": "pop"}


def write_sample(path: Path) -> None:
    """Levels with the dynamics of `pvar.example()`, without its long rates and share prices."""
    panel = pvar.example()
    levels = panel.levels.set_axis(panel.labels, axis=1).dropna()
    # Its yearly rates become annualised monthly growth, so that the indices have no season.
    growth = panel.table().filter(regex=r"\.(cpi|ip)$")
    levels[growth.columns] = 100 * (1 + growth / 1200).cumprod()
    levels.filter(regex=r"\.(cpi|ip|stir|oil)$").round(2).to_csv(path, lineterminator="\n")


def draw_pictures(sample: Path, folder: Path) -> None:
    """The results of the README's worked example."""
    panel = pvar.read_panel(sample, transform=TRANSFORM)
    posterior = pvar.estimator("irga_robust", exogenous=["global.oil"]).fit(panel, seed=0)
    policy = posterior.identify(order=["global.oil", "USA.ip", "USA.cpi", "USA.stir"])
    responses = policy.responses(36, shocks="USA.stir", size=0.25)
    figures = {
        "forecast": posterior.forecast(12).plot(["USA.cpi", "DEU.ip", "GBR.stir"]),
        "policy": responses.plot(["USA.stir", "USA.ip", "DEU.ip"]),
        "spillovers": posterior.spillovers(12).plot(),
    }
    for name, figure in figures.items():
        figure.savefig(folder / f"{name}.png", dpi=80)


if __name__ == "__main__":
    write_sample(EXAMPLES / "sample.csv")
    draw_pictures(EXAMPLES / "sample.csv", PICTURES)
