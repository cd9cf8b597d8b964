"""Running, scoring and reporting studies."""

VERSION = "0.1.0"
