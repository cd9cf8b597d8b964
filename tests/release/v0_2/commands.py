"""A command for each study of release 0.2, and the files that they read."""

from ..v0_1 import commands as first

FILE = f"{first.FILE} data.transform={{cpi:diff}}"
ROBUST = f"estimator=irga_robust {first.CHAIN}"
# study: what it changes from the defaults
STUDIES = first.STUDIES | {
    "fit": f"{FILE} {ROBUST} estimator.dummies=[2003-03..2003-05] horizon=3 charts=[USA.cpi]",
    "forecast": f"-m {first.FILE} estimator=ar,irga_robust {first.CHAIN} first_origin=2006-04 "
    "horizons=[1,2] targets=[cpi] paths=20 benchmark=[ar] split=2006-08 gdp=gdp.csv "
    "groups=groups.csv blocks=2",
    "lags": f"{first.FILE} estimator=ar estimator.draws=20 candidates=[1,2] by=forecasts origins=3",
    "scenario": f"{FILE} {first.OLS} scenario=scenario.yaml horizon=3 charts=[DEU.cpi]",
    "simulation": f"data=common_shocks data.countries=3 data.variables=2 data.periods=60 {ROBUST} "
    "replications=2",
    "spillover": f"{first.FILE} {first.OLS} horizons=[8] draws=4 stride=24 windows=[expanding,40] "
    "bands=[4]",
    "structural": f"{first.FILE} {first.IRGA} restrictions=signs.yaml horizon=3 draws=10 "
    "history_start=2006-07 scenario=scenario.csv charts=[DEU.cpi]",
}
INPUTS = first.INPUTS | {
    "scenario.yaml": "conditions:\n- {series: USA.stir, from: 1, to: 2, offset: 1}\n"
    "- {series: DEU.cpi, date: 2007-03, level: 2.5}\n",
    "signs.yaml": "through: 1\nsigns:\n  policy: {USA.stir: '+', USA.cpi: '-'}\n",
}
DOWNLOADS = first.DOWNLOADS | {
    "dbnomics": "data.ids={stir:OECD/KEI/IR3TIB01..ST.M,cpi:OECD/KEI/CPALTT01..GY.M}"
}
