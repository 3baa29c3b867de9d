"""Field data: logbooks, transects, fits and per-recruit analysis."""
