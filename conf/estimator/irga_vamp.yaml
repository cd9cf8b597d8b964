# The paper's PVAR-IRGA, with message passing for the foreign block.
_target_: estimators.models.IrgaVamp
