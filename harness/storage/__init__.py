"""The files of an output folder: atomic writes, locks and a format without pickle."""
