"""Running, scoring and reporting studies."""

VERSION = "0.3.0"
