"""Files as people save them, read into clean tables and layers."""
