"""Sources to tidy tables: download, read, locate, measure. Knows no solver."""
