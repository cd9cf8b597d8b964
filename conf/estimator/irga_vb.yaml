# The same model as irga_vamp, approximated by variational Bayes.
_target_: pvar.estimators.models.IrgaVb
