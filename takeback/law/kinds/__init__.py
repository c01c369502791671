"""A kind of rule is a subclass of `Kind`, named among the bases of `Law`. Light to import."""
