# Least squares, for small systems.
_target_: estimators.models.Ols
