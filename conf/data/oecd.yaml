# The paper's OECD panel, downloaded from DBnomics and cached.
_target_: dgp.oecd.Oecd
