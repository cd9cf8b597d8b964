# Real, downloaded once: the GVAR database, 174 quarterly series of 33 countries, 1979 to 2019.
_target_: pvar.dgp.datasets.Gvar2019
