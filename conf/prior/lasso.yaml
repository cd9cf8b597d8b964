# Laplace shrinkage.
_target_: estimators.priors.Lasso
