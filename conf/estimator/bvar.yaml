# One Bayesian VAR per country.
_target_: estimators.models.Bvar
