"""What changed a forecast between two rounds: each release and revision, with its impact."""

from pvar.estimators.news.result import News

__all__ = ["News"]
