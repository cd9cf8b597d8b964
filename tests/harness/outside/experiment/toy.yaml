# @package _global_
defaults:
  - override /data: noise
  - override /estimator: decay
_target_: toy_parts.Toy
