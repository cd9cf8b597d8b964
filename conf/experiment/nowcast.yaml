# @package _global_
# Nowcast lower-frequency series, such as quarterly GDP, with the news since the last run.
defaults:
  - override /data: file
_target_: pvar.experiments.nowcast.Nowcast
data:
  incomplete: keep
