# A univariate benchmark: a random walk, with or without drift.
_target_: pvar.estimators.plain.RandomWalk
