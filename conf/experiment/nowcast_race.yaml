# @package _global_
# Score past nowcasts by the month of the quarter, beside a bridge equation and a factor model.
defaults:
  - override /data: file
_target_: pvar.experiments.nowcast.NowcastRace
data:
  incomplete: keep
