# Simulated, with Student-t shocks.
_target_: dgp.simulate.strained.HeavyTails
