"""Reading users' files, in the forms that people save them, into clean tables and map layers.

Start with `tables.read_table` (CSV, TSV and Excel) and `layers.read_layer` (GIS formats). Tables go
through `table_files`, `headers` and `cells`, and their columns through `numbers` and `dates`.
Layers go through `map_files`, then `gis_files` or `text_maps`, then `features` and `crs`. `files`
opens files within size limits. Throughout, ``place`` is the text that names a file, with any sheet,
layer or column, in a message.
"""
