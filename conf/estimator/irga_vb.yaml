# PVAR-IRGA with variational Bayes for the foreign block.
_target_: estimators.models.IrgaVb
