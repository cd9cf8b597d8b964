# Forecasts made elsewhere, in the file estimator.path.
_target_: pvar.estimators.forecasters.from_file.FromFile
