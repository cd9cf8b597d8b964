"""From a panel to regressions."""
