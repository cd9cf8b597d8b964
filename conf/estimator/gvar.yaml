# Each country with weighted foreign averages, solved as one system.
_target_: estimators.models.Gvar
