# Tighter at longer lags, with a learnt overall tightness.
_target_: estimators.priors.Minnesota
