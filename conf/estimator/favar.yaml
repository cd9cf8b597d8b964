# Each country with principal components of the others.
_target_: estimators.models.Favar
