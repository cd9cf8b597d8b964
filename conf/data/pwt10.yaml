# Real, downloaded once: the Penn World Table, annual, by default 30 large economies from 1961.
_target_: pvar.dgp.datasets.Pwt10
