# @package _global_
# Nowcast the slower series, such as GDP, with the news since the last run.
defaults:
  - override /data: file
_target_: pvar.experiments.nowcast.Nowcast
data:
  incomplete: keep
