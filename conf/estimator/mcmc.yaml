# The exact Gibbs sampler; slow on large panels.
_target_: estimators.models.Mcmc
