# @package _global_
# Do the bands hold the truth as often as they claim? Ranks and coverage on simulated panels.
defaults:
  - override /data: economy
_target_: pvar.experiments.calibration.Calibration
