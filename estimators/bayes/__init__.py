"""The sampler that the Bayesian estimators share."""
