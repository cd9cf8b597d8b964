# The default: the paper's panel VAR, with its foreign coefficients approximated by message passing.
_target_: pvar.estimators.models.IrgaVamp
