# A pretrained Chronos model; only forecasts, and needs the extra chronos.
_target_: pvar.estimators.forecasters.chronos.Chronos
