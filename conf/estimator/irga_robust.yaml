# Recommended: a hierarchical model that pools the countries, with stochastic volatility and common factors.
_target_: pvar.estimators.models.IrgaRobust
