# Simulated, with more regressors than periods.
_target_: dgp.simulate.strained.Wide
