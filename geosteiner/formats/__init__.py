"""Files as tables, layers and rasters, with no knowledge of a study."""
