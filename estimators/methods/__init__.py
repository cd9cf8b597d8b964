"""The numerical methods behind the built-in estimators."""
