# Simulated, with collinear series driven by common factors.
_target_: dgp.simulate.strained.Factors
