# A univariate benchmark: an autoregression for each series.
_target_: pvar.estimators.plain.Ar
