"""Where panels come from: the Panel type, simulators, readers and downloads."""
