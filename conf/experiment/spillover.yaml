# @package _global_
# Spillover indices between countries, over expanding and rolling samples.
_target_: experiments.spillover.Spillover
