# The interval score of the central 90% band.
_target_: pvar.harness.scoring.metrics.IntervalScore
