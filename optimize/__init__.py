"""A network in, an audited plan out. Knows no files, maps or Census."""
