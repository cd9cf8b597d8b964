"""Running, scoring and reporting studies."""
