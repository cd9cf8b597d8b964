# A ridge with a fixed prior.variance.
_target_: estimators.priors.Gaussian
