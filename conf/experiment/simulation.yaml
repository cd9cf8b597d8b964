# @package _global_
# Score an estimator's coefficients and responses on simulated panels, beside exact MCMC.
defaults:
  - override /data: paper
_target_: pvar.experiments.simulation.SimulationStudy
