# PVAR-IRGA with the settings that forecast best.
_target_: estimators.models.IrgaRobust
