"""The compiled inner loops. Each has a readable twin in tests/estimators."""
