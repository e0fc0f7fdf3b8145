"""`multiscale --method direct`: one cell at a time, from its nearest known cells."""
