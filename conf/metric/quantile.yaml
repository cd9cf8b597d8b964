# The quantile score (pinball loss), as a mean over the deciles.
_target_: pvar.harness.scoring.metrics.QuantileScore
