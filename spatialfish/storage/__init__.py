"""Writing to disk without losing anything: output folders, spreadsheets and the cache.

Start with `folders`, through which commands write their output. `cache` stores coasts and other
data that are slow to build, and `spreadsheets` writes CSV files and makes safe file names.
"""
