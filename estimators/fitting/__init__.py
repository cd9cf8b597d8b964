"""The loops that run a method over a panel and gather a posterior."""
