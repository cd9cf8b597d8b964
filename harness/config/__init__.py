"""From a command line to a built study: Hydra composition and typed settings."""
