# Sparser as prior.shape falls.
_target_: estimators.priors.NormalGamma
