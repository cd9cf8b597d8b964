# A mixture of other models' forecasts.
_target_: pvar.estimators.forecasters.pool.Pool
