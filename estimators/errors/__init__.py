"""Models of the errors: volatility, tails and factors."""
