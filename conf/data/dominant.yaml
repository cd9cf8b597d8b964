# Simulated, with one country that all others follow.
_target_: dgp.simulate.strained.Dominant
