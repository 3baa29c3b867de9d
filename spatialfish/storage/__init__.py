"""Writing to disk without losing anything: output folders, spreadsheets and the cache."""
