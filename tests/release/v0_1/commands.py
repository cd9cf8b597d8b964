"""A command for each study of release 0.1, and the files that they read."""

FILE = "data=file data.path=panel.csv"
CHAIN = "estimator.lags=1 estimator.burn=10 estimator.draws=20"
OLS = f"estimator=ols {CHAIN}"
IRGA = f"estimator=irga_vamp {CHAIN}"
# study: what it changes from the defaults
STUDIES = {
    "describe": FILE,
    "fit": f"{FILE} {IRGA} horizon=3 charts=[USA.cpi]",
    "responses": f"{FILE} {IRGA} shocks=[USA.stir] size=0.25 horizon=3 charts=[DEU.cpi]",
    "scenario": f"{FILE} {OLS} scenario=scenario.csv horizon=3 charts=[DEU.cpi]",
    "spillover": f"{FILE} {OLS} horizons=[3] draws=4 stride=24 windows=[expanding,40]",
    "ordering": f"{FILE} {OLS} horizons=[3] draws=4 stride=24 groups=groups.csv",
    "forecast": f"-m {FILE} estimator=bvar,irga_vamp {CHAIN} first_origin=2006-04 horizons=[1,2] "
    "targets=[cpi] paths=20 benchmark=[bvar] split=2006-08 gdp=gdp.csv groups=groups.csv blocks=2",
    "approximation": f"{FILE} {IRGA} reference_burn=10 reference_draws=20",
    "simulation": f"data=paper data.countries=3 data.periods=60 {IRGA} replications=2",
    "timing": f"data.series=12 data.periods=60 {OLS} series=[12] periods=[] paths=2",
    "tour": f"{FILE} {IRGA} replications=1",
}
INPUTS = {
    "scenario.csv": "series,from,to,offset\nUSA.stir,1,2,1\n",
    "groups.csv": "country,group\nUSA,West\nDEU,West\nJPN,East\n",
    "gdp.csv": "country,gdp\nUSA,20\nDEU,4\nJPN,5\n",
}
DOWNLOADS = {"oecd": "data.countries=[USA,DEU,JPN] data.variables=[cpi,stir]"}
