"""The estimators, their priors, and what a posterior can compute."""
