# Sparse, with heavy tails; the paper's choice.
_target_: estimators.priors.Horseshoe
