# Sparser as prior.concentration falls.
_target_: estimators.priors.DirichletLaplace
