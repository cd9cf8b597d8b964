# A univariate benchmark: automatic exponential smoothing.
_target_: pvar.estimators.plain.Ets
